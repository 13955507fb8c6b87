"""`kinegate run`"""

import signal
import sys
from pathlib import Path

from edge.cli.logs import hide_secrets
from edge.cli.output import EventPrinter
from edge.cli.process import building_for_good
from edge.cli.stopping import run_until_stopped
from edge.config.file import default_config_path, read_config
from edge.daemon.gateway import open_gateway
from edge.daemon.models import ModelSwap
from edge.daemon.sources import listen
from edge.daemon.systemd import supervised
from edge.state import state_folder
from edge.tasks import background
from edge.web.server import open_page
from protocols.errors import KinegateError


def run(config_path: Path | None) -> None:
    config_path = config_path or default_config_path()
    config = read_config(config_path)
    hide_secrets(config)
    if not config.worn:
        raise KinegateError(
            f"{config_path} lists no sensors: run `kinegate init`, or add what `kinegate scan --toml` prints"
        )
    reloads = hasattr(signal, "SIGHUP") and not sys.stderr.isatty()  # On a terminal, it means that the user has gone.
    if reloads:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Until there are models to swap.
    with building_for_good():
        swap = ModelSwap(config, config_path)
    printer = EventPrinter(with_sensor=True) if sys.stdout.isatty() else None  # Health data stays out of system logs.
    folder = state_folder()

    async def serve() -> None:
        async with (
            open_gateway(config, swap.models, folder, printer, warm_up=swap.warm_up) as gateway,
            open_page(gateway),
            background(swap.run(gateway.use, on_hang_up=reloads, after=gateway.prepared)),
        ):
            await listen(config, gateway.sensors, supervised(gateway.uplink.outbox.disk_answers))

    run_until_stopped(serve())
