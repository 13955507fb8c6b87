"""The `[page]` section."""

import ipaddress
import re
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from edge.config.section import IpAddress, Section

PAGE_PORT = 8764
MIN_PAGE_PASSWORD_LENGTH = 12


class Page(Section):
    """Where the web page is served, and to whom."""

    enabled: bool = True
    host: IpAddress = "127.0.0.1"
    port: int = Field(default=PAGE_PORT, ge=0, le=65535)
    password: SecretStr | None = None
    names: list[str] = Field(default_factory=list)

    @field_validator("names")
    @classmethod
    def _check_names(cls, names: list[str]) -> list[str]:
        for name in names:
            if not re.fullmatch(r"[A-Za-z0-9_.-]{1,253}", name):
                raise ValueError(f"{name!r} is not a host's name: write it like hallway.lan, with no http:// or port")
        return [name.lower().rstrip(".") for name in names]

    @model_validator(mode="after")
    def _check_password(self) -> Self:
        if self.password is None and (self.names or not ipaddress.ip_address(self.host).is_loopback):
            raise ValueError("other computers could reach the page, which shows health data: set a password")
        if self.password is not None and len(self.password) < MIN_PAGE_PASSWORD_LENGTH:
            raise ValueError(f"a password is at least {MIN_PAGE_PASSWORD_LENGTH} characters long")
        return self
