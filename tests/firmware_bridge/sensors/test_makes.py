"""Each codec against its fake sensor, with no radio and a scripted clock. Movesense has a file of its own."""

import numpy as np
import pytest

from firmware_bridge.sensors import CODECS, Receiver
from tests.rigs.makes import FAKES

each_make = pytest.mark.parametrize("make", ["witmotion", "metamotion", "polar", "dot"])
pytestmark = pytest.mark.filterwarnings("error")


def motion(time_s):
    """The first column tells each reading's true time, to 1 ms at the coarsest make's resolution."""
    waves = np.sin(2 * np.pi * time_s[:, None] * [0.9, 1.7, 0.6, 1.1, 2.0]) * [3, 3, 100, 100, 100]
    return np.column_stack((5 * time_s - 75, waves))


def fake(make, duration_s=20, **settings):
    time_s = np.arange(duration_s * 100) / 100
    sensor = FAKES[make](time_s, motion(time_s))
    vars(sensor).update(settings)
    return sensor


def converse(receiver, sensor, commands):
    for command in commands:
        sensor.write(command.uuid, command.payload, lambda uuid, reply: receiver.receive(reply, 0, 0, uuid))


def started(make, sensor):
    receiver = Receiver(CODECS[make.split("/")[0]])
    converse(receiver, sensor, receiver.decoder.start())
    return receiver


def hear(receiver, sensor, sent):
    """Each reading's given time, true time and values."""
    parts = list(receiver.replay((sensor.data_uuid, payload, 1000 + time_s) for time_s, payload in sent))
    time_s, values = np.hstack([part.time_s for part in parts]), np.vstack([part.values for part in parts])
    assert np.all(np.diff(time_s) > 0)
    return time_s, (values[:, 0] + 75) / 5, values


def pairing_error_dps(true_s, values):
    """At 2 Hz and 100 °/s, a shift of 10 ms gives up to 12.6."""
    return np.abs(values - motion(true_s))[:, 3:].max(axis=1)


HANDSHAKES = {
    "witmotion": "FFAA6988B5 FFAA030900 FFAA270300 FFAA279600",
    "metamotion": "11090600060000005802 0303280C 13032800 031C01 130701 03020100 030101 13020100 130101",
    "metamotion/BMI270": "0303A803 13032800 030501 130501 03020100 030101 13020100 130101",
    "polar": "0209 0202000168000101100002010800040103 020500016800010110000201D007040103",
    "dot": f"10{'00' * 23}3C{'00' * 7} 010115",
}


@pytest.mark.parametrize("make", HANDSHAKES)
def test_the_vendors_commands_start_and_stop_it(make):
    sensor = fake(make, 1)
    receiver = started(make, sensor)
    assert " ".join(command.hex().upper() for command in sensor.written).endswith(HANDSHAKES[make])
    assert sensor.streaming
    converse(receiver, sensor, receiver.decoder.stop())
    assert sensor.streaming == (make == "witmotion")  # Which has no stop command.


@pytest.mark.parametrize(
    ("make", "fault", "words"),
    [
        ("witmotion", {"stubborn": True}, "100 Hz"),
        ("witmotion", {"displacement": 1}, "displacement"),
        ("metamotion", {"revision": 0}, "1.2.3"),
        ("polar", {"charging": True}, "charger"),
    ],
)
def test_a_refusal_is_explained(make, fault, words):
    assert words in started(make, fake(make, 1, **fault)).refusal


def test_a_polar_without_sdk_mode_gives_52_hz():
    sensor = fake("polar", has_sdk_mode=False)
    time_s, true_s, values = hear(started("polar", sensor), sensor, sensor.notifications())
    assert np.diff(time_s) == pytest.approx(1 / 52, abs=1e-4)
    assert pairing_error_dps(true_s, values).max() < 1


@each_make
@pytest.mark.parametrize("rate_error", [-0.02, 0.02])
def test_drift_is_followed_through_bunched_delivery_and_a_stall(make, rate_error):
    sensor = fake(make, 30, rate_error=rate_error)
    receiver = started(make, sensor)
    sent = [(np.ceil(time_s / 0.0075) * 0.0075, payload) for time_s, payload in sensor.notifications()]
    sent = [(12.0 if 10 < time_s < 12 else time_s, payload) for time_s, payload in sent]
    time_s, true_s, values = hear(receiver, sensor, sent)
    assert true_s[-1] > 28
    assert np.ptp((time_s - true_s)[true_s > 15]) < 0.002 * 15  # A tenth of the error that it began with.
    assert np.diff(true_s).max() < 0.035
    assert np.quantile(pairing_error_dps(true_s, values), 0.95) < 12.6
    assert receiver.bad_packets == 0


@each_make
@pytest.mark.parametrize("lost", [1, 9])
def test_loss_leaves_a_hole_of_its_own_size_and_shifts_nothing(make, lost):
    sensor = fake(make, 30)
    receiver = started(make, sensor)
    sent = sensor.notifications()
    del sent[len(sent) // 3 : len(sent) // 3 + lost]
    time_s, true_s, values = hear(receiver, sensor, sent)
    assert true_s[-1] > 28
    assert np.diff(true_s).max() > 0.025
    assert np.ptp(time_s - true_s) < 0.003
    assert np.quantile(pairing_error_dps(true_s, values), 0.99) < 2


@pytest.mark.parametrize(
    ("make", "restart"), [("polar", {"clock_ns": 0}), ("dot", {"clock_us": -11_900_000}), ("witmotion", {})]
)
def test_a_restart_is_a_gap_as_long_as_the_host_saw(make, restart):
    sensor = fake(make)
    receiver = started(make, sensor)
    hear(receiver, sensor, [sent for sent in sensor.notifications() if sent[0] < 5])
    vars(sensor).update(restart)
    receiver.reconnect()
    converse(receiver, sensor, receiver.decoder.start())
    time_s, true_s, values = hear(receiver, sensor, [sent for sent in sensor.notifications() if sent[0] > 12])
    assert time_s == pytest.approx(true_s, abs=0.03)
    assert pairing_error_dps(true_s, values)[2:].max() < 2


def truncated(payloads, at, rng):
    payloads[at] = payloads[at][: rng.integers(min(len(payloads[at]), 20))]


def reordered(payloads, at, rng):
    payloads[at], payloads[at + 2] = payloads[at + 2], payloads[at]


def random(payloads, at, rng):
    payloads[at] = rng.bytes(rng.integers(250))


def random_after_its_header(payloads, at, rng):
    payloads[at] = payloads[at][:2] + rng.bytes(len(payloads[at]) - 2)


@each_make
@pytest.mark.parametrize("damage", [truncated, reordered, random, random_after_its_header])
def test_damage_is_counted_and_survived_and_gives_no_wild_reading(make, damage):
    sensor = fake(make, 16 if make == "polar" else 4)
    started(make, sensor)
    times_s, clean = zip(*sensor.notifications(), strict=True)
    counted = 0
    for seed in range(5):
        rng, payloads, receiver = np.random.default_rng(seed), list(clean), started(make, sensor)
        for at in rng.integers(len(clean) // 3, size=5):
            damage(payloads, at, rng)
        time_s, true_s, values = hear(receiver, sensor, zip(times_s, payloads, strict=True))
        assert np.all(np.abs(values[:, 1:]) < [3.1, 3.1, 120, 120, 120])
        assert true_s[-1] > times_s[-1] - 1.5
        assert np.ptp((time_s - true_s)[-50:]) < 0.005
        assert pairing_error_dps(true_s, values)[-50:].max() < 6
        counted += receiver.bad_packets > 0
    has_stamps = make in ("polar", "dot")
    assert counted >= 4 or (damage is reordered and not has_stamps)  # Nothing in the other protocols shows order.


@each_make
def test_no_change_to_any_reply_or_packet_raises(make):
    sensor, rng, heard = fake(make, 3), np.random.default_rng(0), []
    receiver = started(make, sensor)
    twin = fake(make, 3)
    for command in sensor.written:
        twin.write(sensor.data_uuid, command, lambda *reply: heard.append(reply))
    heard += [(sensor.data_uuid, payload) for _, payload in sensor.notifications()[:5]]
    for number in range(1000):
        uuid, payload = heard[rng.integers(len(heard))]
        payload = bytearray(payload)
        payload[rng.integers(len(payload))] = rng.integers(256)
        for part in receiver.receive(payload[: rng.choice([999, rng.integers(30)])], number / 30, 0, uuid):
            assert np.all(np.abs(part.values) < 2900)
    assert receiver.bad_packets
