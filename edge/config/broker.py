"""The `[broker]` section, and `[home_assistant]`, which is reached through it."""

import ipaddress
import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from edge.config.section import IpAddress, Section

MQTT_PORT, MQTTS_PORT = 1883, 8883


def host_and_port(url: str) -> tuple[str, int]:
    if "@" in url:  # Checked first, so that no message repeats a password.
        raise ValueError("the URL must not hold a login: set username and password under [broker] in the config")
    try:
        parts = urlsplit(url)
        usual_port = MQTTS_PORT if parts.scheme == "mqtts" else MQTT_PORT
        host, port = parts.hostname or "", usual_port if parts.port is None else parts.port
        plain = parts.path in ("", "/") and not parts.query and not parts.fragment and " " not in url
        if parts.scheme in ("mqtt", "mqtts") and host.encode("idna") and port and plain and url.isprintable():
            return host, port
    except ValueError:
        pass
    raise ValueError(f"{url!r} is not like mqtt://HOST or mqtt://HOST:PORT, or mqtts:// for TLS")


def _checked_line(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError("give one line of text, or leave the key out")
    return text


class Broker(Section):
    url: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Annotated[str, AfterValidator(_checked_line)] | None = None
    password_env: str | None = None
    ca_file: Annotated[str, AfterValidator(_checked_line)] | None = None
    cert_file: Annotated[str, AfterValidator(_checked_line)] | None = None
    key_file: Annotated[str, AfterValidator(_checked_line)] | None = None
    encoding: Literal["json", "msgpack"] = "json"
    embedded_host: IpAddress = "127.0.0.1"
    embedded_port: int = Field(default=MQTT_PORT, ge=0, le=65535)

    @property
    def address(self) -> tuple[str, int]:
        return host_and_port(self.url or "")

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url or "").scheme == "mqtts"

    @field_validator("password_env")
    @classmethod
    def _check_password_env(cls, name: str | None) -> str | None:
        if name is not None and not (name.isascii() and name.isidentifier()):  # It may be a password: do not repeat it.
            raise ValueError("give the name of an environment variable, such as KINEGATE_BROKER_PASSWORD")
        return name

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None:
            host_and_port(url)
        return url

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        passwords = sum(map(bool, (self.password, self.password_file, self.password_env)))
        if passwords > 1:
            raise ValueError("give only one of password, password_file and password_env")
        if passwords and not self.username:
            raise ValueError("a password needs a username")
        if self.username and not self.url and not passwords:
            raise ValueError("a username needs a url, or a password if it is for the embedded broker")
        if not self.url and not passwords and not ipaddress.ip_address(self.embedded_host).is_loopback:
            raise ValueError(f"other computers can reach {self.embedded_host}: set a username and a password")
        return self

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if (self.ca_file or self.cert_file or self.key_file) and not self.uses_tls:
            raise ValueError("ca_file, cert_file and key_file need a url that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("a key_file needs a cert_file")
        return self


class HomeAssistant(Section):
    discovery: bool = True
    prefix: str = "homeassistant"

    @field_validator("prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        if not re.fullmatch(r"[\w-]{1,64}(/[\w-]{1,64}){0,7}", prefix):
            raise ValueError(f"{prefix!r} is not a discovery prefix: write it like homeassistant")
        return prefix
