"""A whole gateway in this process, with its page on a free port."""

from datetime import UTC, datetime
from uuid import uuid4

from edge.cli.demo import BELT
from edge.config import Config
from edge.config.broker import Broker
from edge.config.page import Page
from edge.daemon.gateway import open_gateway
from protocols.events import Quality


def page_config(sensors=(BELT,), **page):
    return Config(
        gateway="hall", broker=Broker(embedded_port=0), sensors=list(sensors), page=Page(**{"port": 0} | page)
    )


def serving(folder, config=None, **options):
    return open_gateway(config or page_config(), [], folder, **options)


def header(sensor="belt", time=None):
    span = {"start_s": 0.0, "end_s": 1.0, "time": time or datetime.now(UTC)}
    return {"id": uuid4().hex, "sensor": sensor, "source": None, "simulated": False, **span}


def problem(message, **where):
    return Quality(**header(**where), problem="loose", message=message)
