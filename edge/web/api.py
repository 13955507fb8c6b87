"""The page's routes."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import AwareDatetime, BaseModel, Field, ValidationError
from pydantic_core import to_json

from edge.config.page import Page
from edge.config.section import Name
from edge.daemon.guided.guide import Guide
from edge.daemon.health import HealthMonitor
from edge.daemon.history import History
from edge.web.guard import Guard, add_headers
from edge.web.live import LiveStream
from edge.web.metrics import CONTENT_TYPE, metrics_text
from edge.web.payloads import event_payload, trends_payload
from edge.web.viewers import MAX_VIEWERS
from protocols.commands import MAX_COMMAND_BYTES, Start, refusal_reason
from protocols.errors import KinegateError

STATIC = Path(__file__).with_name("static")
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
IDLE_S = 30.0  # For a connection to begin a request, or its next.
BODY_TIMEOUT_S = 10.0
SHUTDOWN_S = 0.1
MAX_COMMANDS_PER_S = 10  # More than a finger that trembles on a button.
MAX_WAITING_QUERIES = 16  # History has one thread, which must also save the days.

log = logging.getLogger(__name__)
_http_log = logging.getLogger(f"{__name__}.http")
_http_log.setLevel(logging.CRITICAL)  # aiohttp quotes a malformed request, password and all.


class DaysQuery(BaseModel):
    person: Name
    count: int = Field(default=90, ge=1, le=3660)


class EventsQuery(BaseModel):
    person: Name
    types: str = ""
    limit: int = Field(default=20, ge=1, le=200)
    before: AwareDatetime | None = None


@asynccontextmanager
async def http_server(page: Page, api: "Api") -> AsyncIterator[web.Server]:
    """Yield aiohttp's server, which makes the protocol for each connection."""
    runner = web.AppRunner(
        _application(page, api),
        access_log=None,
        logger=_http_log,
        auto_decompress=False,
        handler_cancellation=True,
        keepalive_timeout=IDLE_S,
        shutdown_timeout=SHUTDOWN_S,
    )
    await runner.setup()
    assert runner.server
    try:
        yield runner.server
    finally:
        await runner.cleanup()


def _application(page: Page, api: "Api") -> web.Application:
    app = web.Application(middlewares=[Guard(page).check, _errors_as_responses], client_max_size=MAX_COMMAND_BYTES)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/", api.file)
    app.router.add_get("/static/{name}", api.file)
    app.router.add_get("/metrics", api.metrics)
    app.router.add_get("/api/live", api.live, allow_head=False)
    app.router.add_get("/api/{what:people|days|events}", api.history)
    app.router.add_post("/api/guide/{action:start|cancel|retry|skip}", api.command)
    return app


@web.middleware
async def _errors_as_responses(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPException:
        raise
    except ValidationError as error:
        raise web.HTTPBadRequest(text=refusal_reason(error)) from None
    except KinegateError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise web.HTTPRequestTimeout(text="The request did not arrive whole.") from None
    except Exception:
        log.exception("the page failed; please report this")
        raise web.HTTPInternalServerError(text="The gateway failed to answer. Please report its log.") from None


class Api:
    """The handler of each route."""

    def __init__(self, stream: LiveStream, guide: Guide, history: History, health: HealthMonitor) -> None:
        self._stream, self._guide, self._history, self._health = stream, guide, history, health
        self._files = {path.name: path for path in STATIC.iterdir() if path.suffix in MEDIA_TYPES}
        self._commands_s: deque[float] = deque(maxlen=MAX_COMMANDS_PER_S)
        self._queries = asyncio.Semaphore(MAX_WAITING_QUERIES)

    async def file(self, request: web.Request) -> web.Response:
        if not (path := self._files.get(request.match_info.get("name", "index.html"))):
            raise web.HTTPNotFound
        body = await asyncio.to_thread(path.read_bytes)
        return web.Response(body=body, content_type=MEDIA_TYPES[path.suffix], charset="utf-8")

    async def metrics(self, _: web.Request) -> web.Response:
        return web.Response(body=metrics_text(self._health).encode(), headers={"Content-Type": CONTENT_TYPE})

    async def live(self, request: web.Request) -> web.StreamResponse:
        if self._stream.viewers.is_full or request.transport is None:
            raise web.HTTPServiceUnavailable(text=f"The page is open in {MAX_VIEWERS} places already: close one.")
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})

        async def write(messages: bytearray) -> None:
            await response.prepare(request)  # Which does nothing after the first time.
            await response.write(messages)

        await self._stream.viewers.serve(request.transport, self._stream.opening_messages(), write)
        return response

    async def history(self, request: web.Request) -> web.Response:
        if self._queries.locked():
            raise web.HTTPTooManyRequests(text="The gateway is busy: try again in a moment.")
        history, query = self._history, dict(request.query)
        async with self._queries:
            match request.match_info["what"]:
                case "people":
                    return _json(await history.people())
                case "days":
                    days = DaysQuery.model_validate(query)
                    return _json(trends_payload(await history.days(days.person, days.count)))
                case _:
                    asked = EventsQuery.model_validate(query)
                    types = asked.types.split(",") if asked.types else ()
                    events = await history.events(asked.person, types, asked.limit, asked.before)
                    return _json([event_payload(event) for event in events])

    async def command(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # No other site's form can send this type.
            raise web.HTTPUnsupportedMediaType(text="Send a command as application/json.")
        if len(self._commands_s) == MAX_COMMANDS_PER_S and time.monotonic() - self._commands_s[0] < 1:
            raise web.HTTPTooManyRequests(text="Too many commands: try again in a moment.")
        self._commands_s.append(time.monotonic())
        async with asyncio.timeout(BODY_TIMEOUT_S):
            body = await request.read()
        guide, action = self._guide, request.match_info["action"]
        if action == "start":
            return _json(guide.start(Start.model_validate_json(body)))
        return _json({"cancel": guide.cancel, "retry": guide.retry, "skip": guide.skip}[action]())


def _json(data: object) -> web.Response:
    return web.Response(body=to_json(data, inf_nan_mode="null"), content_type="application/json")
