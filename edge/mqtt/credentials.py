"""Reads a broker's login and TLS files from wherever the config says. Reading waits for the disk."""

import codecs
import os
import ssl
from pathlib import Path
from typing import TypedDict

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from edge.config.broker import Broker
from protocols.errors import KinegateError

MAX_PASSWORD_BYTES = 65_535  # All that MQTT can carry.
MAX_PEM_BYTES = 10_000_000  # Fifty times a system's whole store of authorities.


class Credentials(TypedDict):
    """Keyword arguments for `aiomqtt.Client`."""

    username: str | None
    password: str | None
    tls_context: ssl.SSLContext | None


def read_credentials(broker: Broker) -> Credentials:
    return Credentials(
        username=broker.username,
        password=read_password(broker),
        tls_context=_tls_context(broker) if broker.uses_tls else None,
    )


def read_password(broker: Broker) -> str | None:
    if broker.password_file:
        source, raw = broker.password_file, _read("password_file", broker.password_file, MAX_PASSWORD_BYTES)
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        password = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace").rstrip("\r\n")
    elif broker.password_env:
        source, password = f"the environment variable {broker.password_env}", os.environ.get(broker.password_env, "")
    else:
        return broker.password.get_secret_value() if broker.password else None
    is_text = not any(each in "\r\n\ufffd" or "\ud800" <= each <= "\udfff" for each in password)
    if not password or not is_text or len(password.encode()) > MAX_PASSWORD_BYTES:
        raise KinegateError(f"{source} holds no password: put it there alone, as one line of UTF-8")
    return password


def diagnose(error: aiomqtt.MqttError, broker: Broker) -> tuple[str, str]:
    """Return two phrases for a failed connection: what the broker did, and what to do about it."""
    if isinstance(error, MqttConnectError):
        return f"refused the connection ({error})", "check username and password under [broker] in the config"
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):  # aiomqtt raises `from None`.
        remedy = "check that ca_file is its authority, that url has the name on it, and this computer's date"
        return f"has a certificate that fails verification ({cause.verify_message})", remedy
    if broker.uses_tls:  # Under TLS 1.3, a refused client certificate looks like a broker that does not answer.
        remedy = "check that it runs, that the port is for TLS, and cert_file and key_file if it asks for a certificate"
    else:
        remedy = "check url under [broker], and that the broker runs; Mosquitto needs a `listener` for other computers"
    return f"is out of reach ({error.__cause__ or error})", remedy


def _tls_context(broker: Broker) -> ssl.SSLContext:
    """Return a context that always verifies the chain and the host name, with TLS 1.2 or later."""
    for key in ("ca_file", "cert_file", "key_file"):
        if path := getattr(broker, key):
            _read(key, path, MAX_PEM_BYTES)  # OpenSSL's errors name no file.
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError:
        raise KinegateError(f"ca_file {broker.ca_file} holds no certificate: give the authority's, as PEM") from None
    # Python 3.13 began to refuse authorities without key usage, which is what a plain `openssl req -x509` makes.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if broker.cert_file:
        try:
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")  # Or it asks at the terminal.
        except OSError:
            raise KinegateError(
                f"{broker.cert_file} and its key cannot be used: give a certificate and its own key, as PEM with no "
                "passphrase"
            ) from None
    return context


def _read(key: str, path: str, max_bytes: int) -> bytes:
    if Path(path).is_fifo():  # Opening one waits for ever.
        raise KinegateError(f"{key} {path} is a pipe: give a file, which each connection reads again")
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise KinegateError(f"cannot read {key} {path} ({error.strerror}): check its path and owner") from None
    if len(raw) > max_bytes:
        raise KinegateError(f"{key} {path} is over {max_bytes:,} bytes: check the path")
    return raw
