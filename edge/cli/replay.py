"""`kinegate replay`"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import typer

from edge.cli.output import EventPrinter, print_message
from edge.cli.progress import progress
from edge.cli.recordings import Recording
from edge.cli.stopping import run_until_stopped
from edge.config import Config
from edge.config.broker import Broker
from edge.config.file import default_config_path, read_config
from edge.daemon.uplink import open_uplink
from edge.pipeline.person import Person
from edge.pipeline.warm_up import prepare
from edge.state import state_folder
from edge.storage.outbox import Outbox
from firmware_bridge.replay import paced

INTERRUPTED = 130  # As shells report Ctrl-C.
SILENT_WAIT_S = 1.0


def replay(recordings: Sequence[Recording], speed: float, url: str | None) -> None:
    """Play the files one after another, as one person's, and publish their events."""
    config = _config(url)
    streams = [each.stream(with_features=config.features) for each in recordings]
    # A file of the wrong kind is refused before anything starts.
    sources = [each.read() for each in recordings]
    firsts = [next(source) for source in sources]
    printer = EventPrinter(with_sensor=len(recordings) > 1)

    with progress("replaying") as show_progress:
        placements = [streams[0].placement]
        names = config.models_for(placements)
        models = prepare(names, with_features=config.features, placements=placements, on_progress=show_progress)
        people: dict[str | None, Person] = defaultdict(lambda: Person(models, config.parameters, of_files=True))

        async def play() -> None:
            async with open_uplink(config, state_folder(), printer) as uplink:
                for stream, first, parts in zip(streams, firsts, sources, strict=True):
                    await uplink.play(paced(chain([first], parts), speed), people[stream.person].pipeline(stream))
                uplink.publish([score for person in people.values() for score in person.finish()])
                show_progress("done, and sending the outbox")
                await _emptied(uplink.outbox)

        if not run_until_stopped(play()):
            raise typer.Exit(INTERRUPTED)
    for person in people.values():
        for line in person.lacking():
            print_message(line)
    given = recordings[0].file if len(recordings) == 1 else f"{len(recordings)} files"
    print_message(f"{given}: events published: {printer.count}")


def _config(url: str | None) -> Config:
    """Return the daemon's config, if it has one, so that events left in the outbox go to their own broker."""
    config = read_config(default_config_path()) if default_config_path().is_file() else Config()
    if url in (None, config.broker.url):
        return config
    return config.model_copy(update={"broker": Broker(url=url, encoding=config.broker.encoding)})  # Not its login.


async def _emptied(outbox: Outbox) -> None:
    try:
        async with asyncio.timeout(SILENT_WAIT_S):
            await outbox.emptied()
    except TimeoutError:
        print_message(
            f"waiting for the broker to take the outbox's events ({outbox.unsent}); Ctrl-C keeps them for later"
        )
        await outbox.emptied()
