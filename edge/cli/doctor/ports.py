"""Whether this computer can listen somewhere, and by which names others then reach it."""

import ipaddress
import socket
import subprocess

HOSTNAME_TIMEOUT_S = 5.0


def try_listening(host: str, port: int) -> OSError | None:
    """Why it cannot, if so."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        return error
    return None


def reachable_hosts(host: str) -> list[str]:
    """The likeliest first. A number comes before the `.local` name, which not every phone can look up."""
    if not ipaddress.ip_address(host).is_unspecified:
        return [host]
    return [*_own_addresses(), f"{socket.gethostname().partition('.')[0]}.local"]


def _own_addresses() -> list[str]:
    try:
        said = subprocess.run(["hostname", "-I"], capture_output=True, timeout=HOSTNAME_TIMEOUT_S, check=True)
        addresses = [ipaddress.ip_address(word) for word in said.stdout.decode().split()]
    except (OSError, ValueError, subprocess.SubprocessError):  # Only Linux has that option.
        return []
    return [str(address) for address in addresses if address.version == 4 and not address.is_link_local]
