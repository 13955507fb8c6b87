"""Which sensors take a person's test, and whose their ordinary events are meanwhile."""

from collections.abc import Callable, Sequence

from edge.daemon.board import Board, SensorState
from protocols.clinical import misplacement
from protocols.errors import KinegateError
from protocols.events import Event, Score

OF_TRIALS = ("trial", "comparison", "hand_task", "asymmetry", "score")  # The guide's to give, while it has a sensor.

Publish = Callable[[Sequence[Event], str | None], None]


def chosen_sensors(board: Board, person: str, test: str, named: Sequence[str] | None) -> list[SensorState]:
    """Those named; else the person's own; else those that are nobody's; else one other person's."""
    if named:
        for name in named:
            if name not in board.sensors:
                raise KinegateError(f"{name!r} is not a sensor: give one of {', '.join(board.sensors)}")
            if reason := misplacement(test, board.sensors[name].worn.placement):
                raise KinegateError(f"{name}: {reason}")
        sensors = [board.sensors[name] for name in dict.fromkeys(named)]
        check_connected(sensors)
        return sensors
    suitable = [each for each in board.sensors.values() if not misplacement(test, each.worn.placement)]
    if not suitable:
        raise KinegateError(f"no sensor is worn where it can measure {test}: add one to the config")
    own = [each for each in suitable if each.owner == person]
    candidates = own or [each for each in suitable if not each.worn.person] or suitable
    sensors = [each for each in candidates if each.connected] or candidates
    check_connected(sensors)
    places = {(each.worn.placement, each.worn.side) for each in sensors}
    if not own and (len(places) < len(sensors) or len({each.worn.person for each in sensors}) > 1):
        names = ", ".join(each.worn.name for each in sensors)
        raise KinegateError(f"say under sensors which of these {person} is wearing: {names}")
    return sensors


def check_connected(sensors: Sequence[SensorState]) -> None:
    if away := [each.worn.name for each in sensors if not each.connected]:
        raise KinegateError(f"not connected: {', '.join(away)}. Switch it on, and bring it near the gateway")


def ordinary_events(board: Board, publish: Publish) -> Callable[[list[Event]], None]:
    """For the sensors' own pipelines, which run on through a guided test and would otherwise tell of it too."""

    def of_one_sensor(events: list[Event]) -> None:
        person = board.sensors[events[0].sensor].guided_person if events else None
        publish([each for each in events if not (person and is_of_trials(each))], person)

    return of_one_sensor


def is_of_trials(event: Event) -> bool:
    return event.type in OF_TRIALS and not (isinstance(event, Score) and not event.trials)
