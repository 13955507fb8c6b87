"""`kinegate report`"""

import sys
import time
from pathlib import Path

from edge.cli.output import print_message
from edge.cli.stored import chosen_person, config_or_default, reading_records, writing
from edge.report.report import MAX_TUGS, report_html
from protocols.events import Tug


def report(person: str | None, out: Path | None, days: int, config_path: Path | None) -> None:
    with reading_records(config_or_default(config_path)) as records:
        person = chosen_person(person, records.people())
        trends = records.trends(person, days, time.time())
        tugs = [event for event in records.events(person, ["tug"], MAX_TUGS) if isinstance(event, Tug)]
    today = records.calendar.local(time.time()).date()
    if out is None and sys.stdout.isatty():
        out = Path(f"report-{time.strftime('%Y-%m-%d-%H%M%S')}.html")
    with writing(out, "utf-8") as file:
        file.write(report_html(trends, tugs, records.calendar, today))
    if out:
        print_message(f"wrote {out}: open it in a browser, and print it")
