"""An event in a few words, for people. A new type of event needs one more case in `details`."""

from typing import assert_never

from protocols.clinical import HAND_TESTS
from protocols.events import (
    Asymmetry,
    Change,
    Comparison,
    Day,
    Event,
    Freeze,
    HandTask,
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


def _headlines(measures: Measures, form: str | None = None) -> str:
    return known(*((f"{label} {form or own}", measures.get(name)) for name, (label, own) in HEADLINES.items()))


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
            return f"{angle}, " + known(("peak {:.0f}°/s", event.peak_rate_dps), ("{} steps", event.steps))
        case Transition():
            return known(("height {:+.2f} m", event.height_change_m), ("trunk range {:.0f}°", event.trunk_range_deg))
        case Walk():
            steps = None if event.heel_strikes_s is None else len(event.heel_strikes_s)
            return known(("{} steps", steps), ("{:.0f} steps/min", event.cadence_spm), ("{:.2f} m/s", event.speed_mps))
        case Stance():
            return _headlines(event.model_dump()) + ", may be seated" * (not event.seen_standing)
        case Tug():
            return known(("{:.2f} s", event.duration_s), ("{} steps", event.steps), ("{:.2f} m/s", event.speed_mps))
        case Trial():
            unfit = "; ".join(event.missing)
            if unfit:
                return f"does not fit {event.test}: {unfit}"
            if event.test in HAND_TESTS:
                return f"{_sided(event.test, event.side)}: {_of_hand(event.measures)}"
            return f"{event.test}: {_headlines(event.measures)}"
        case HandTask():
            recognised = known((" (recognised, {:.2f})", event.probability))
            return f"{_sided(event.task, event.side)}{recognised}: {_of_hand(event.model_dump())}"
        case RestTremor():
            shares = known(
                ("for {:.0f} s", event.tremor_s),
                ("{:.0f}% of the time worn", event.tremor_pct if event.period == "hour" else None),
                ("{:.0f}% of rest", event.tremor_of_rest_pct if event.period == "hour" else None),
            )
            sizes = _headlines(event.model_dump())
            return f"{_sided(event.period, event.side)}: " + ", ".join(filter(None, (shares, sizes)))
        case Asymmetry():
            indices = known(*((f"{label} {{:+.0f}}%", event.asymmetry_pct.get(name)) for name, label in SIDED.items()))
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
            return f"{event.date}: {known(*totals)}"
        case Change():
            return f"{event.measure} from {event.baseline:g} to {event.recent:g}, since {event.since}"
        case _:
            assert_never(event)


def known(*measures: tuple[str, float | None]) -> str:
    texts = (form.format(value) for form, value in measures if value is not None)
    return ", ".join("1 step" if text == "1 steps" else text for text in texts)


def _noise(beyond: dict[str, bool] | None) -> str:
    if not beyond:
        return ""
    changed = ", ".join(name for name, exceeded in beyond.items() if exceeded) or "none"
    return f"; beyond noise, of {len(beyond)} judged: {changed}"
