"""`kinegate erase`"""

import getpass
import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from edge.cli.output import print_message
from edge.cli.stored import chosen_person, config_or_default, reading_records
from edge.state import claim, is_claimed, state_folder
from edge.storage import erasure
from edge.storage.records import Records
from edge.storage.trials import kept_people
from protocols.errors import KinegateError

ABOUT_COPIES = (
    "these damaged databases were set aside, and nobody can be taken out of them alone. They may hold this person's "
    "data, and the only copy of other people's events and days that could not be salvaged."
)
OUT_OF_REACH = (
    "what the broker, Home Assistant and other subscribers have received or retain",
    "exports, reports, cohorts, models and backups made earlier, and system logs that name a sensor",
    "the raw recording of someone else's sensor that they borrowed for a guided test",
    "the disk's freed blocks, which only encrypting or destroying the card makes unreadable",
)


def erase(person: str, config_path: Path | None, *, is_confirmed: bool, delete_damaged: bool | None = None) -> None:
    folder, config = state_folder(), config_or_default(config_path)
    if is_claimed(folder):
        raise KinegateError(
            f"a gateway is using {folder}, and would write back what it holds in memory, so stop it first. On a "
            f"terminal, press Ctrl-C. As a service: `sudo systemctl stop kinegate`, then "
            f"`{_command(person, config_path)}`, then `sudo systemctl start kinegate`"
        )
    with reading_records(config) as records:
        people = {*records.people(), *Records(folder, config, simulated=True).people()}
    copies = erasure.damaged_copies(folder)
    if not (copies and delete_damaged):  # Or the copies may be all that is left of them.
        chosen_person(person, people | kept_people(folder) | erasure.recordings_of(folder, config)[0].keys())
    if not is_confirmed:
        print_message(f"This removes the events, days and recordings of {person!r} from {folder}. It cannot be undone.")
        print_message("Type their name to go on:")
        if sys.stdin.readline().strip() != person.strip():
            raise KinegateError("nothing was erased: type the name exactly, or give --yes")
        if copies and delete_damaged is None:
            print_message(f"{_names(copies)}: {ABOUT_COPIES} Type delete to delete them whole, or keep:")
            delete_damaged = {"delete": True, "keep": False}.get(sys.stdin.readline().strip().lower())
    with claim(folder):
        erased = erasure.erase(folder, config, person, copies if delete_damaged else ())
    print_message(
        f"erased {person!r}. Events: {erased.events}; days: {erased.days}; raw recordings: {erased.recordings}; "
        f"guided trials: {erased.trials}"
    )
    if copies and delete_damaged:
        print_message(f"deleted whole, with everybody's data in them: {_names(copies)}")
    print_message("This cannot reach:")
    if copies and not delete_damaged:
        print_message(f"- {_names(copies)}: {ABOUT_COPIES}")
    if sensors := [worn.name for worn in config.worn if (worn.person or worn.name) == person]:
        print_message(f"- the config and its old copies: remove {', '.join(sensors)} there, or measuring starts again")
    for name in people.intersection(sensors) - {person}:
        print_message(f"- what {name!r} measured before it was given a person: erase {name!r} too, if that was theirs")
    for path in erased.unreadable:
        print_message(f"- {path}, which is damaged and may be anybody's: delete it yourself")
    for place in OUT_OF_REACH:
        print_message(f"- {place}")
    if copies and delete_damaged is None:
        raise KinegateError(
            f"{person!r} may still be in {_names(copies)}. Rescue what others need from there, then run "
            f"`{_command(person, config_path, '--delete-damaged')}`"
        )


def _names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths)


def _command(person: str, config_path: Path | None, *flags: str) -> str:
    """Return a command line that the user can paste into their shell."""
    config = ["--config", str(config_path.absolute())] if config_path else []
    words = ["erase", *flags, *config, *["--"] * person.startswith("-"), person]
    program = shutil.which("kinegate", path=sysconfig.get_path("scripts")) or "kinegate"
    user = ["sudo", "-u", getpass.getuser()] if "SUDO_USER" in os.environ else []
    return shlex.join([*user, "env", f"KINEGATE_HOME={state_folder().absolute()}", program, *words])
