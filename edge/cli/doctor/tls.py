"""Whether the broker's TLS files can be used, and for how long."""

import re
import ssl
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge.cli.doctor.finding import Finding, fault, ok, warning
from edge.config.broker import Broker
from edge.mqtt.credentials import read_credentials
from protocols.errors import KinegateError

RENEW_WITHIN = timedelta(days=30)  # Time to arrange a visit to a home.

_PEM = re.compile("-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
# `ssl` gives the dates only of a peer or an authority. In DER they are the first sequence of two times (RFC 5280).
_TIME = rb"(?:\x17\x0d|\x18\x0f)(\d{12}|\d{14})Z"
_VALIDITY = re.compile(rb"\x30[\x1e\x20\x22]" + _TIME + _TIME)


def check_tls(broker: Broker) -> Iterator[Finding]:
    if not broker.uses_tls:
        return
    try:
        read_credentials(broker.model_copy(update={"password_file": None, "password_env": None}))
    except KinegateError as error:
        text, _, remedy = str(error).rpartition(": ")
        yield fault("TLS", text, remedy)
        return
    if broker.ca_file and (spans := _valid_spans(broker.ca_file)):
        # Any authority in a bundle may be the broker's, so it is spent only once all are.
        yield _judge(f"ca_file {broker.ca_file}", min(start for start, _ in spans), max(end for _, end in spans))
    if broker.cert_file and (spans := _valid_spans(broker.cert_file)):
        yield _judge(f"cert_file {broker.cert_file}", *spans[0])


def _judge(file: str, start: datetime, end: datetime) -> Finding:
    now, renew = datetime.now(UTC), "put a renewed certificate in its place, which needs no restart"
    if now > end:
        return fault("TLS", f"{file} expired on {end.date()}", f"if this computer's date is right, {renew}")
    if now < start:
        return fault("TLS", f"{file} is not valid until {start:%Y-%m-%d %H:%M} UTC", "check this computer's date")
    if now > end - RENEW_WITHIN:
        return warning("TLS", f"{file} expires on {end.date()}", renew)
    return ok("TLS", f"{file} is valid until {end.date()}")


def _valid_spans(path: str) -> list[tuple[datetime, datetime]]:
    found = (_VALIDITY.search(ssl.PEM_cert_to_DER_cert(pem)) for pem in _PEM.findall(Path(path).read_text("latin-1")))
    return [(_time(each[1].decode()), _time(each[2].decode())) for each in found if each]


def _time(digits: str) -> datetime:
    if len(digits) == len("YYMMDDhhmmss"):  # These years run from 1950 to 2049.
        digits = ("19" if digits >= "50" else "20") + digits
    return datetime.strptime(digits, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
