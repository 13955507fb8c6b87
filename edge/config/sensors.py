"""The sections for what is worn: `[[sensors]]`, `[[phones]]` and `[push]`."""

import re
import secrets
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from edge.config.section import IpAddress, Name, Section, http_url
from firmware_bridge.sensors import CODECS
from protocols.clinical import TESTS, misplacement
from protocols.samples import Placement, Sex, Side, checked_age, checked_height

PUSH_PORT = 8765
TOKEN_BYTES = 12  # 96 bits cannot be guessed, and as hex they can still be typed on a phone.
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,128}")
_MAC_OR_UUID = re.compile(r"([0-9A-F]{2}:){5}[0-9A-F]{2}|[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}")  # macOS: UUID


def checked_address(address: str) -> str:
    if not _MAC_OR_UUID.fullmatch(address.strip().upper()):
        raise ValueError(f"{address!r} is not like 0C:8C:DC:12:34:56: `kinegate scan` prints the address")
    return address.strip().upper()


def new_token() -> str:
    return secrets.token_hex(TOKEN_BYTES)


class Worn(Section):
    """The settings that a Bluetooth sensor and a phone share."""

    name: Name
    placement: Placement
    height_m: Annotated[float, AfterValidator(checked_height)] | None = None
    age: Annotated[float, AfterValidator(checked_age)] | None = None
    sex: Sex | None = None
    test: str | None = None
    side: Side | None = None
    person: Name | None = None

    @model_validator(mode="after")
    def _check_placement(self) -> Self:
        if reason := misplacement(self.test, self.placement):
            raise ValueError(reason)
        return self

    @field_validator("test")
    @classmethod
    def _check_test(cls, test: str | None) -> str | None:
        if test is not None and test not in TESTS:
            raise ValueError(f"{test!r} is not a test: give one of {', '.join(TESTS)}")
        return test


class Sensor(Worn):
    address: str
    make: str

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        return checked_address(address)

    @field_validator("make")
    @classmethod
    def _check_make(cls, make: str) -> str:
        if make.lower() not in CODECS:
            raise ValueError(f"{make!r} is not a known make: give one of {', '.join(CODECS)}")
        return make.lower()


class Phone(Worn):
    """A phone that runs Sensor Logger. The token in its URL tells it from the others."""

    token: SecretStr
    signs: Literal["android", "ios"]
    """Of acceleration, which the app does not say. An iPhone with "Standardise Units & Frames" on has Android's."""

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: SecretStr) -> SecretStr:
        if not _TOKEN.fullmatch(token.get_secret_value()):
            raise ValueError("a token is 16 to 128 letters, digits, - or _: `kinegate init` makes one")
        return token


class Push(Section):
    """Where phones are listened for, if there are any."""

    host: IpAddress = "0.0.0.0"
    port: int = Field(default=PUSH_PORT, ge=1, le=65535)

    def url(self, phone: Phone, host: str) -> str:
        """What to type into the app. `host` is this gateway, as the phone reaches it."""
        return f"{http_url(host, self.port)}push/{phone.token.get_secret_value()}"
