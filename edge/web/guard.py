"""Who may ask, and what a browser may do with the answer."""

import hmac
import ipaddress
import socket
import time
from base64 import b64decode
from collections import Counter
from math import inf

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from yarl import URL

from edge.config.page import Page

MAX_WRONG_PASSWORDS = 10  # From one address in each period: ample for slips, and useless for guessing.
WRONG_PASSWORD_PERIOD_S = 60

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",  # Health data stays off the browser's disk.
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "Kinegate",
}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


class Guard:
    def __init__(self, page: Page) -> None:
        self._password = page.password.get_secret_value().encode() if page.password else None
        machine = socket.gethostname().lower()
        own = (machine, f"{machine.partition('.')[0]}.local") if page.password else ()
        self._names = {"localhost", *own, *page.names}
        self._wrong: Counter[str | None] = Counter()
        self._period_start_s = -inf

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get(hdrs.HOST, "")
        if not self._is_own(host):
            raise web.HTTPMisdirectedRequest(text="The page does not answer to this name: add it to [page] names.")
        if request.headers.get(hdrs.ORIGIN) not in (None, f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Another site may not use this page.")
        if self._password:
            self._check_password(request, self._password)
        return await handler(request)

    def _is_own(self, host: str) -> bool:
        """Return whether the page answers to this host. Another name that points here is DNS rebinding."""
        try:
            name = (URL(f"//{host}").raw_host or "").rstrip(".")
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._password is not None
        except ValueError:
            return False

    def _check_password(self, request: web.Request, password: bytes) -> None:
        if time.monotonic() - self._period_start_s >= WRONG_PASSWORD_PERIOD_S:
            self._period_start_s, self._wrong = time.monotonic(), Counter()
        if self._wrong[request.remote] >= MAX_WRONG_PASSWORDS:
            raise web.HTTPTooManyRequests(
                headers={hdrs.RETRY_AFTER: str(WRONG_PASSWORD_PERIOD_S)},
                text="Too many wrong passwords: wait a minute.",
            )
        if login := request.headers.get(hdrs.AUTHORIZATION):
            if hmac.compare_digest(_password_in(login), password):
                return
            self._wrong[request.remote] += 1
        raise web.HTTPUnauthorized(
            headers={hdrs.WWW_AUTHENTICATE: 'Basic realm="Kinegate", charset="UTF-8"'},
            text="Give any user name, and the password under [page] in the gateway's config.",
        )


def _password_in(login: str) -> bytes:
    scheme, _, encoded = login.partition(" ")
    try:
        return b64decode(encoded).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
