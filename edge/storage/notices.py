"""The `quality` events that report what storage lost or changed. Each is committed together with that change."""

import secrets
import time
from datetime import UTC, datetime

from protocols.events import Problem, Quality

NO_SENSOR = "_gateway"  # The `sensor` of a notice, which is about no one sensor or person.


def overflow(count: int) -> Quality:
    return notice(
        "events_lost",
        f"New events lost while the disk could not be written: {count}. Those before and after them are kept. "
        "Free some disk space.",
    )


def unkept(count: int) -> Quality:
    return notice(
        "events_lost",
        f"Events that the broker took, but that this gateway's history lacks, since its disk was full: {count}.",
    )


def trimmed(count: int, total: int) -> Quality:
    return notice(
        "events_lost",
        f"The oldest unsent events were removed to stay under storage.events_mb: {count} now, and {total} in all. "
        "Bring the broker back, or raise the limit.",
    )


def damaged(folder_name: str, salvaged: int, unsent_lost: int | None) -> Quality:
    return notice(
        "storage_damaged",
        f"The event database was damaged, and is set aside in {folder_name} in the state folder. Events salvaged: "
        f"{salvaged}. Unsent events lost: {'unknown' if unsent_lost is None else unsent_lost}. Check the disk.",
    )


def clock_set(step_s: float, corrected: int) -> Quality:
    return notice(
        "clock_set",
        f"The gateway's clock was set by {step_s:+.1f} s. Unsent events corrected: {corrected}. Those already sent "
        "since it booted keep the time they were sent with: add this step to them.",
    )


def notice(problem: Problem, message: str, sensor: str = NO_SENSOR, *, simulated: bool = False) -> Quality:
    """Return a `quality` event that is dated now, and belongs to no stream."""
    return Quality(
        id=f"{secrets.token_hex(8)}-1",
        sensor=sensor,
        source=None,
        start_s=0.0,
        end_s=0.0,
        time=datetime.fromtimestamp(round(time.time(), 3), UTC),
        simulated=simulated,
        problem=problem,
        message=message,
    )
