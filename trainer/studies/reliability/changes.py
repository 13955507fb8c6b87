"""Makes the gateway's file of detectable changes. To join several, the most trusted first:

python -m trainer.studies.reliability.changes FOLDER... > detectable-change.json
"""

import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from edge.clinical.change import load_changes
from edge.stamp import significant
from protocols.change import CHANGE_VERSION, DetectableChange, DetectableChanges
from protocols.errors import KinegateError
from trainer.cohorts.question import EVERYONE
from trainer.cohorts.table import Table
from trainer.studies.reliability.repeats import Repeat


def detectable_changes(
    table: Table, repeats: Sequence[Repeat], found: Mapping[str, Any], source: str, caution: str
) -> DetectableChanges:
    """Returns the detectable changes of everyone's whole trials.

    A measure that never differed between trials has none.
    """
    changes = [
        DetectableChange(
            key=repeat.key(measure),
            absolute=significant(figures["mdc"]),
            relative_pct=figures["mdc_pct"] and significant(figures["mdc_pct"]),
            placement=table.placement,
            test=repeat.test,
            source=source,
            people=table.about["person"][table.features[list(repeat.columns[measure])].notna().all(axis=1)].nunique(),
            mean=significant(figures["mean"]),
            icc=round(figures["icc"], 3),
        )
        for repeat in repeats
        if not repeat.of_halves
        for measure in repeat.headlines
        if (figures := found[repeat.name]["measures"].get(measure, {}).get(EVERYONE)) and figures["mdc"]
    ]
    classes = f"; {table.outcome}: {', '.join(table.classes)}" * (len(table.classes) > 1)
    sensors = f"; {' and '.join(table.sensors)}" * bool(table.sensors)
    made = f"Measured by kinegate-train run reliability, version {version('kinegate')}{sensors}{classes}."
    about = " ".join(filter(None, (table.credit, made, caution, "The data is simulated." * table.simulated)))
    return DetectableChanges(version=CHANGE_VERSION, sources={source: about}, changes=tuple(changes))


def joined(files: Sequence[DetectableChanges]) -> DetectableChanges:
    """Joins files of detectable changes. A later file adds only the keys that no earlier one has at that placement."""
    changes: list[DetectableChange] = []
    sources: dict[str, str] = {}
    for file in files:
        if file.interval != files[0].interval or sources.keys() & file.sources.keys():
            raise KinegateError("files to join need the same interval, and sources with different names")
        taken = {(change.key, change.placement) for change in changes}
        changes += [change for change in file.changes if (change.key, change.placement) not in taken]
        sources |= file.sources
    return files[0].model_copy(update={"sources": sources, "changes": tuple(changes)})


if __name__ == "__main__":
    try:
        print(joined([load_changes(path) for path in sys.argv[1:] or sys.exit(__doc__)]).model_dump_json(indent=2))
    except KinegateError as error:
        sys.exit(f"error: {error}")
