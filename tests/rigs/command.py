"""The `kinegate` command as a real process, and a config for it."""

import asyncio
import json
import sqlite3
import subprocess
import sysconfig
from contextlib import asynccontextmanager, closing
from pathlib import Path

KINEGATE = str(Path(sysconfig.get_path("scripts"), "kinegate"))


def kinegate(*arguments, **options):
    """Run to the end."""
    return subprocess.run([KINEGATE, *map(str, arguments)], capture_output=True, text=True, check=False, **options)


@asynccontextmanager
async def running(*arguments, **options):
    """Start it, and kill it if it outlives the block. Its standard error shows if the test fails."""
    process = await asyncio.create_subprocess_exec(KINEGATE, *map(str, arguments), stdout=subprocess.PIPE, **options)
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


def write_config(folder, broker, sensors=None, **settings):
    """`broker` holds that section's keys, and `sensors` gives each name its address."""
    settings = {"gateway": "hall", "page.port": 0, **settings}  # Any free port, since tests run side by side.
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    lines += ["[broker]", *(f"{key} = {json.dumps(value)}" for key, value in broker.items())]
    for name, address in (sensors or {}).items():
        lines += ["[[sensors]]", f'name = "{name}"', f'address = "{address}"']
        lines += ['make = "movesense"', 'placement = "lower_back"']
    folder.mkdir(exist_ok=True)
    (folder / "config.toml").write_text("\n".join(lines) + "\n")
    return folder / "config.toml"


def committed(home):
    """The events in a state folder, read as docs/reference/gateway.md tells users to."""
    with closing(sqlite3.connect(f"file:{home}/events.sqlite?mode=ro", uri=True)) as sql:
        return [json.loads(text) for (text,) in sql.execute("SELECT json FROM events ORDER BY position")]
