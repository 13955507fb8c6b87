"""Checks that the page and the phones' port can be opened, and finds the addresses by which others reach them."""

import errno
import http.client
import ipaddress
import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import closing

from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.config import Config
from edge.config.page import Page
from edge.config.section import http_url
from edge.config.sensors import Phone, Push

ANSWER_TIMEOUT_S = 3.0  # It is on this computer.
FROM_A_PHONE = 'for a phone, set host = "0.0.0.0" and a password under [page]'

HOSTNAME_TIMEOUT_S = 5.0


def check_page(config: Config, *, daemon_runs: bool) -> Iterator[Finding]:
    """Yield one finding. It is never a fault, since the gateway measures without its page."""
    page, move = config.page, "set another port under [page]"
    if not page.enabled:
        yield skipped("page", "it is turned off")
    elif page.port == 0:
        yield skipped("page", "it takes any free port, and the gateway's log says which")
    elif rival := _rival(config):
        yield warning("page", f"port {page.port} is also {rival}", move)
    elif (error := try_listening(page.host, page.port)) is None:
        if daemon_runs:
            yield warning("page", f"the running gateway does not listen on port {page.port}", "restart the gateway")
        else:
            yield ok("page", f"it will be at {_where(page)}")
    elif error.errno != errno.EADDRINUSE:
        text = f"cannot listen on {page.host} port {page.port} ({os.strerror(error.errno or 0)})"
        yield warning("page", text, "under [page], set host to an address of this computer, and port to 1024 or more")
    elif daemon_runs and _is_kinegates(page):
        yield ok("page", f"it is at {_where(page)}")
    else:
        yield warning("page", f"another program has port {page.port}, so there is no page", f"stop it, or {move}")


def _rival(config: Config) -> str | None:
    """Return whose port the page's port also is, if the config gives it to two servers."""
    if config.phones and config.push.port == config.page.port:
        return "the phones'"
    if not config.broker.url and config.broker.embedded_port == config.page.port:
        return "the embedded broker's"
    return None


def _where(page: Page) -> str:
    urls = " or ".join(http_url(host, page.port) for host in reachable_hosts(page.host))
    if ipaddress.ip_address(page.host).is_loopback:
        return f"{urls}, on this computer alone; {FROM_A_PHONE}"
    return f"{urls}; give any user name, and the password under [page]"


def _is_kinegates(page: Page) -> bool:
    """Return whether Kinegate answers on the page's port. A refusal names its server, so no password is sent."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(page.host, page.host)
    try:
        with closing(http.client.HTTPConnection(host, page.port, timeout=ANSWER_TIMEOUT_S)) as connection:
            connection.request("HEAD", "/")
            return connection.getresponse().getheader("Server") == "Kinegate"
    except (OSError, http.client.HTTPException):
        return False


def phone_urls(push: Push, phone: Phone) -> list[str]:
    """Return the URLs to which a phone may push, the likeliest first."""
    return [push.url(phone, host) for host in reachable_hosts(push.host)]


def check_phones(push: Push, phones: list[Phone], *, daemon_runs: bool) -> Iterator[Finding]:
    """Yield a finding on the phones' port. It shows no token, since people paste this report in public."""
    if not phones:
        return
    if daemon_runs:
        yield skipped("phones", f"the running gateway listens for them on port {push.port}")
    elif error := try_listening(push.host, push.port):
        text = f"cannot listen on {push.host} port {push.port} ({os.strerror(error.errno or 0)})"
        yield fault("phones", text, "set another port or host under [push], and change the URL in each phone to match")
    else:
        yield ok("phones", f"port {push.port} is free; to have a phone measured, start a recording in its app now")


def try_listening(host: str, port: int) -> OSError | None:
    """Open and close a listening socket. Return the error, or None if it worked."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        return error
    return None


def reachable_hosts(host: str) -> list[str]:
    """Return this computer's addresses for a bound `host`, with last the `.local` name that some phones miss."""
    if not ipaddress.ip_address(host).is_unspecified:
        return [host]
    return [*_own_addresses(), f"{socket.gethostname().partition('.')[0]}.local"]


def _own_addresses() -> list[str]:
    try:
        result = subprocess.run(["hostname", "-I"], capture_output=True, timeout=HOSTNAME_TIMEOUT_S, check=True)
        addresses = [ipaddress.ip_address(word) for word in result.stdout.decode().split()]
    except (OSError, ValueError, subprocess.SubprocessError):  # Only Linux has that option.
        return []
    return [str(address) for address in addresses if address.version == 4 and not address.is_link_local]
