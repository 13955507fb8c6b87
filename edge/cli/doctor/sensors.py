"""Judges what a sensor sent: its rate, loss, scale and battery."""

from collections.abc import Iterator

import numpy as np

from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.cli.doctor.listening import Heard
from edge.config.sensors import Phone
from edge.daemon.board import LOW_BATTERY_PERCENT
from edge.daemon.meter import lost_share
from firmware_bridge.sensors import CODECS
from protocols.samples import ACC, GRAVITY_MPS2

MAX_RATE_ERROR = 0.08  # A motion chip's oscillator is a few percent off at most.
NOTABLE_LOSS = 0.01  # A good link resends until a packet arrives, and loses none.
MAX_LOSS = 0.05  # With more, a heel strike is missing from every twenty steps.
MIN_PHONE_RATE_HZ = 40.0  # Twice the 20 Hz that the measures keep.
MAX_SILENCE_S = 3.0  # The slowest make sends about once a second.
USUAL_G = (0.7, 1.5)  # Worn or lying, a sensor mostly feels gravity. A wrong range doubles or halves it.

_NEARER = "bring the sensor nearer, away from metal; on a Raspberry Pi, use Ethernet or 5 GHz Wi-Fi"
_REPORT = "if it lasts, report it with the file from `kinegate doctor --capture FILE`"


def judge(heard: Heard) -> Iterator[Finding]:
    name = heard.sensor.name
    if isinstance(heard.sensor, Phone) and not heard.parts:  # No fault: it sends only while its app records.
        yield from (
            warning(name, *_worded(message)) for problem, message in heard.problems if problem != "disconnected"
        )
        yield warning(
            name, "no readings came", "start a recording in its app, on this network, and check the URL there"
        )
        return
    for problem, message in heard.problems:
        yield (fault if problem == "disconnected" else warning)(name, *_worded(message))
    if sum(len(part.time_s) for part in heard.parts) > 1:
        yield _judge_stream(heard)
        yield from _judge_scale(heard)
    elif not heard.has_failed:
        remedy = "wake it, disconnect it from any phone, and compare its address with what `kinegate scan` shows"
        yield fault(name, "no readings came", remedy)
    if heard.battery_percent is None:
        if heard.parts and heard.notifications:
            yield skipped(name, "it does not tell its battery level")
    elif heard.battery_percent < LOW_BATTERY_PERCENT:
        yield warning(name, f"battery {heard.battery_percent:.0f}%", "charge it, or change its battery")
    else:
        yield ok(name, f"battery {heard.battery_percent:.0f}%")


def _judge_stream(heard: Heard) -> Finding:
    """The usual step between readings gives the rate, and longer steps give the loss."""
    name = heard.sensor.name
    steps_s = np.diff(np.concatenate([part.time_s for part in heard.parts]))
    rate_hz = 1 / float(np.median(steps_s[len(steps_s) // 2 :]))  # By then the fit has left the nominal rate.
    nominal_hz = None if isinstance(heard.sensor, Phone) else CODECS[heard.sensor.make].rate_hz
    loss = lost_share(steps_s, rate_hz, is_phone=not nominal_hz)
    nominally = f" (nominally {nominal_hz:g})" if nominal_hz else ""
    text = f"{rate_hz:.1f} Hz{nominally}, {loss:.1%} lost, over {steps_s.sum():.1f} s"
    nearer = _NEARER if nominal_hz else "keep the app open, and the phone in reach of the Wi-Fi"
    if heard.first_s and heard.first_s + heard.seconds - heard.last_s > MAX_SILENCE_S:
        return fault(name, f"{text}, and then it fell silent", f"check its battery, and {nearer}")
    if loss > MAX_LOSS:
        return fault(name, text, nearer)
    if not nominal_hz and rate_hz < MIN_PHONE_RATE_HZ:
        return warning(name, text, "set the app's sampling rate to 100 Hz")
    if nominal_hz and abs(rate_hz / nominal_hz - 1) > MAX_RATE_ERROR:
        return fault(name, text, f"bring the sensor nearer, restart it and update its firmware; {_REPORT}")
    return warning(name, text, nearer) if loss > NOTABLE_LOSS else ok(name, text)


def _judge_scale(heard: Heard) -> Iterator[Finding]:
    sizes = np.linalg.norm(np.concatenate([part.values[:, ACC] for part in heard.parts]), axis=1)
    sizes = sizes[np.isfinite(sizes)]
    usual_g = float(np.median(sizes)) / GRAVITY_MPS2 if len(sizes) else 0.0
    if not USUAL_G[0] < usual_g < USUAL_G[1]:
        text = f"it feels {usual_g:.2f} g, where gravity is 1"
        yield fault(heard.sensor.name, text, f"lay it on a table and try again; {_REPORT}")


def _worded(message: str) -> tuple[str, str]:
    """A link's problem and its remedy, less the news that it will try again."""
    text, _, sentences = message.partition(". ")
    for news in ("Still looking; ", "Still trying; ", "Reconnecting; "):
        sentences = sentences.removeprefix(news)
    return text, (sentences[:1].lower() + sentences[1:]).removesuffix(".") or "check again, and report it if it lasts"
