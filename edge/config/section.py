"""What the config's sections share: strictness, and the checks of a name and an address."""

import ipaddress
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

MAX_NAME_LENGTH = 64


def _checked_ip(host: str) -> str:
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        raise ValueError(f"{host!r} is not an IP address: give one of this machine's, or 0.0.0.0 for all") from None


def http_url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _checked_name(name: str) -> str:
    if not 0 < len(name.strip()) <= MAX_NAME_LENGTH:
        raise ValueError(f"a name is 1 to {MAX_NAME_LENGTH} characters long")
    return name.strip()


IpAddress = Annotated[str, AfterValidator(_checked_ip)]
Name = Annotated[str, AfterValidator(_checked_name)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, hide_input_in_errors=True)
