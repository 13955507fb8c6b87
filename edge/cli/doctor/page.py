"""Whether the page can be served, and where to open it."""

import errno
import http.client
import ipaddress
import os
from collections.abc import Iterator
from contextlib import closing

from edge.cli.doctor.finding import Finding, ok, skipped, warning
from edge.cli.doctor.ports import reachable_hosts, try_listening
from edge.config import Config
from edge.config.page import Page
from edge.config.section import http_url

ANSWER_TIMEOUT_S = 3.0  # It is on this computer.
FROM_A_PHONE = 'for a phone, set host = "0.0.0.0" and a password under [page]'


def check_page(config: Config, *, daemon_runs: bool) -> Iterator[Finding]:
    """Never a fault, since the gateway measures without its page."""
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
    """Even a refusal names its server, so no password goes to whoever has the port."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(page.host, page.host)
    try:
        with closing(http.client.HTTPConnection(host, page.port, timeout=ANSWER_TIMEOUT_S)) as connection:
            connection.request("HEAD", "/")
            return connection.getresponse().getheader("Server") == "Kinegate"
    except (OSError, http.client.HTTPException):
        return False
