"""A whole gateway in this process, with its page on a free port."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime
from uuid import uuid4

from edge.cli.demo import BELT
from edge.config import Config
from edge.config.broker import Broker
from edge.config.page import Page
from edge.daemon.gateway import open_gateway
from edge.web.server import open_page
from protocols.events import Quality


def page_config(sensors=(BELT,), **page):
    return Config(
        gateway="hall", broker=Broker(embedded_port=0), sensors=list(sensors), page=Page(**{"port": 0} | page)
    )


class Served:
    """A gateway, with its page's URL."""

    def __init__(self, gateway, page):
        self._gateway, self._page = gateway, page

    def __getattr__(self, name):
        return self._page.url if name == "page_url" else getattr(self._gateway, name)


@asynccontextmanager
async def serving(folder, config=None, **options):
    async with open_gateway(config or page_config(), [], folder, **options) as gateway, open_page(gateway) as page:
        yield Served(gateway, page)


def header(sensor="belt", time=None):
    span = {"start_s": 0.0, "end_s": 1.0, "time": time or datetime.now(UTC)}
    return {"id": uuid4().hex, "sensor": sensor, "source": None, "simulated": False, **span}


def problem(message, **where):
    return Quality(**header(**where), problem="loose", message=message)
