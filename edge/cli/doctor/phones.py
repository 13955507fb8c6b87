"""Where phones send their readings, and whether the gateway can listen there."""

import os
from collections.abc import Iterator

from edge.cli.doctor.finding import Finding, fault, ok, skipped
from edge.cli.doctor.ports import reachable_hosts, try_listening
from edge.config.sensors import Phone, Push


def phone_urls(push: Push, phone: Phone) -> list[str]:
    """The likeliest first."""
    return [push.url(phone, host) for host in reachable_hosts(push.host)]


def check_phones(push: Push, phones: list[Phone], *, daemon_runs: bool) -> Iterator[Finding]:
    """No token is shown, since people paste this report in public."""
    if not phones:
        return
    if daemon_runs:
        yield skipped("phones", f"the running gateway listens for them on port {push.port}")
    elif error := try_listening(push.host, push.port):
        text = f"cannot listen on {push.host} port {push.port} ({os.strerror(error.errno or 0)})"
        yield fault("phones", text, "set another port or host under [push], and change the URL in each phone to match")
    else:
        yield ok("phones", f"port {push.port} is free; to have a phone measured, start a recording in its app now")
