"""An event as a line for people. A new type of event needs one more case in `details`."""

from typing import assert_never

from protocols.clinical import HAND_TESTS, TUG_PHASES
from protocols.events import (
    Asymmetry,
    Change,
    Comparison,
    Day,
    Event,
    Freeze,
    HandTask,
    Phase,
    Quality,
    RestTremor,
    Score,
    Stance,
    Transition,
    Trial,
    Tug,
    Turn,
    Walk,
)
from protocols.events.trials import Measures
from protocols.samples import Side

HEADING = f"{'start':>10} {'end':>10}  {'event':<13} details"
SHOWN_INFLUENCES = 3

# The few of a trial's measures that a table has room for. The JSON has them all.
HEADLINES = {
    "duration_s": ("duration", "{:.2f} s"),
    "steps": ("steps", "{:g}"),
    "cadence_spm": ("cadence", "{:.0f} steps/min"),
    "speed_mps": ("speed", "{:.2f} m/s"),
    "turn_duration_s": ("turn", "{:.2f} s"),
    "turn_peak_turn_rate_dps": ("turn peak", "{:.0f}°/s"),
    "sway_rms_mps2": ("sway RMS", "{:.3f} m/s²"),
    "sway_path_rate_mps3": ("path rate", "{:.3f} m/s³"),
    "ellipse_area_m2ps4": ("95% ellipse", "{:.4f} m²/s⁴"),
    "tremor_hz": ("tremor", "{:.1f} Hz"),
    "tremor_amplitude_cm": ("tremor size", "{:.2f} cm"),
    "tremor_rotation_deg": ("tremor turn", "{:.1f}°"),
    "tremor_constancy_pct": ("constancy", "{:.0f}%"),
    "repetitions": ("repetitions", "{:g}"),
    "rate_hz": ("rate", "{:.2f} Hz"),
    "amplitude_deg": ("amplitude", "{:.0f}°"),
    "decrement_pct": ("decrement", "{:.0f}%"),
    "rhythm_cv_pct": ("rhythm CV", "{:.0f}%"),
    "hesitations": ("hesitations", "{:g}"),
}
# What sets two hands apart even when neither has a tremor.
SIDED = {"tremor_band_rms_dps": "3–12 Hz rotation", "tremor_band_rms_mps2": "3–12 Hz acceleration"} | {
    name: HEADLINES[name][0] for name in ("rate_hz", "amplitude_deg")
}
COMPARED = {
    "mean": "{0}",
    "difference": "{0}, second less first",
    "dual_task_cost_pct": "{1} over {0}",
    "romberg_ratio": "{1} over {0}",
}
UNITLESS = {"dual_task_cost_pct": "{:+.1f}%", "romberg_ratio": "{:.2f}"}  # Comparisons that lose a measure's unit.


def event_lines(event: Event) -> list[str]:
    """A line for the event, and one for each of a test's phases or a score's heaviest features."""
    mark = "  [simulated]" if event.simulated else ""
    phases = event.phases if isinstance(event, Tug) else event.segments if isinstance(event, Trial) else []
    if isinstance(event, Trial) and tuple(phase.name for phase in phases) == TUG_PHASES:
        phases = []  # Its `tug` event has shown them.
    return [
        f"{_times(event)}  {event.type:<13} {details(event)}{mark}",
        *(f"{_times(phase)}    {phase.name:<13} {_phase_details(phase)}{mark}" for phase in phases),
        *(
            f"{'':25}{each.effect:+.2f} from {each.feature} of {each.value:g}, typically {each.typical:g}{mark}"
            for each in (event.influences[:SHOWN_INFLUENCES] if isinstance(event, Score) else ())
        ),
    ]


def _times(span: Event | Phase) -> str:
    return " ".join(f"{'?':>8}  " if edge_s is None else f"{edge_s:8.2f} s" for edge_s in (span.start_s, span.end_s))


def _phase_details(phase: Phase) -> str:
    size_deg = None if phase.angle_deg is None else abs(phase.angle_deg)
    return (
        _known(
            ("{:.2f} s", phase.duration_s),
            ("{:.0f}°", size_deg),
            ("{} steps", phase.steps or None),
            ("trunk range {:.0f}°", phase.trunk_range_deg),
        )
        or "needs a gyroscope"
    )


def _headlines(measures: Measures, form: str | None = None) -> str:
    return _known(*((f"{label} {form or own}", measures.get(name)) for name, (label, own) in HEADLINES.items()))


def _sided(what: str, side: Side | None) -> str:
    return f"{what}, {side}" if side else what


def _of_hand(measures: Measures) -> str:
    if measures.get("tremor_hz") is not None:
        return _headlines(measures)
    tremor = "tremor unknown" if measures.get("tremor_constancy_pct") is None else "no tremor"
    return ", ".join(filter(None, (tremor, _headlines(measures | {"tremor_constancy_pct": None}))))


def details(event: Event) -> str:
    match event:
        case Turn():
            angle = f"{abs(event.angle_deg):.0f}° {event.direction or 'in an unknown direction'}"
            return f"{angle}, " + _known(("peak {:.0f}°/s", event.peak_rate_dps), ("{} steps", event.steps))
        case Transition():
            return _known(("height {:+.2f} m", event.height_change_m), ("trunk range {:.0f}°", event.trunk_range_deg))
        case Walk():
            steps = None if event.heel_strikes_s is None else len(event.heel_strikes_s)
            return _known(("{} steps", steps), ("{:.0f} steps/min", event.cadence_spm), ("{:.2f} m/s", event.speed_mps))
        case Stance():
            return _headlines(event.model_dump()) + ", may be seated" * (not event.seen_standing)
        case Tug():
            return _known(("{:.2f} s", event.duration_s), ("{} steps", event.steps), ("{:.2f} m/s", event.speed_mps))
        case Trial():
            unfit = "; ".join(event.missing)
            if unfit:
                return f"does not fit {event.test}: {unfit}"
            if event.test in HAND_TESTS:
                return f"{_sided(event.test, event.side)}: {_of_hand(event.measures)}"
            return f"{event.test}: {_headlines(event.measures)}"
        case HandTask():
            recognised = _known((" (recognised, {:.2f})", event.probability))
            return f"{_sided(event.task, event.side)}{recognised}: {_of_hand(event.model_dump())}"
        case RestTremor():
            shares = _known(
                ("for {:.0f} s", event.tremor_s),
                ("{:.0f}% of the time worn", event.tremor_pct if event.period == "hour" else None),
                ("{:.0f}% of rest", event.tremor_of_rest_pct if event.period == "hour" else None),
            )
            sizes = _headlines(event.model_dump())
            return f"{_sided(event.period, event.side)}: " + ", ".join(filter(None, (shares, sizes)))
        case Asymmetry():
            indices = _known(*((f"{label} {{:+.0f}}%", event.asymmetry_pct.get(name)) for name, label in SIDED.items()))
            return f"{event.task}, right against left: {indices}"
        case Comparison():
            form = UNITLESS.get(event.kind)
            what = COMPARED[event.kind].format(_sided(event.tests[0], event.side), event.tests[-1])
            return f"{event.kind} of {what}: {_headlines(event.measures, form)}{_noise(event.beyond_noise)}"
        case Freeze():
            return f"probability {event.probability:.2f}"
        case Score():
            if event.abstained:
                return f"{event.model} abstains: {event.abstained}"
            if event.value is not None:
                return f"{event.model}: {event.value:.3g}"
            if event.threshold is None:
                return f"{event.model}: {event.label} (probability {event.probability:.2f})"
            chance = f"probability of {event.positive} {event.probability:.2f}, threshold {event.threshold:.2f}"
            return f"{event.model}: {event.label} ({chance})"
        case Quality():
            return f"{event.problem}: {event.message}"
        case Day():
            totals = ("worn {:.1f} h", event.worn_s / 3600), ("{} steps", event.steps), ("{:.2f} m/s", event.speed_mps)
            return f"{event.date}: {_known(*totals)}"
        case Change():
            return f"{event.measure} from {event.baseline:g} to {event.recent:g}, since {event.since}"
        case _:
            assert_never(event)


def _known(*measures: tuple[str, float | None]) -> str:
    texts = (form.format(value) for form, value in measures if value is not None)
    return ", ".join("1 step" if text == "1 steps" else text for text in texts)


def _noise(beyond: dict[str, bool] | None) -> str:
    if not beyond:
        return ""
    changed = ", ".join(name for name, exceeded in beyond.items() if exceeded) or "none"
    return f"; beyond noise, of {len(beyond)} judged: {changed}"
