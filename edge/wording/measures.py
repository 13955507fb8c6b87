"""Each measure's label, unit and rounding. A measure with no row takes them from its name."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext

HOUR_S = 3600
MINUTE_S = 60


@dataclass(frozen=True)
class FormattedValue:
    """One value, ready to show."""

    label: str
    value: str
    unit: str
    """What follows the value, with any space before it."""
    phrase: str
    """As one item of a sentence: "peak 125°/s", "4 steps"."""
    is_word: bool = False

    @property
    def text(self) -> str:
        return self.value + self.unit


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str = ""
    decimals: int | None = None
    """None shows up to two, without trailing zeros."""
    phrase: str | None = None
    """How it reads in a sentence, with `{}` for the value and unit. By default, they follow the label."""
    counts: str | None = None
    """For a count, the thing that is counted, in the singular."""
    is_signed: bool = False
    is_total_time: bool = False
    """Seconds that are shown as minutes or hours once there are enough."""

    def number(self, value: float) -> str:
        """The value rounded, without its unit."""
        return format_number(value, self.decimals, signed=self.is_signed)

    def format(self, value: float | str) -> FormattedValue:
        """A number, a word or a boolean, as people read it."""
        label = lower_first(self.label)
        if isinstance(value, bool):
            return FormattedValue(self.label, "Yes" if value else "No", "", label if value else f"not {label}", True)
        if not isinstance(value, int | float):
            word = spaced(str(value))
            return FormattedValue(self.label, upper_first(word), "", self._phrase(word), True)
        number, unit = _total_time(value) if self.is_total_time else (self.number(value), self.unit)
        unit = unit if not unit or unit.startswith(("°", "%")) else f" {unit}"
        phrase = f"{number} {self.counts}{'' if number == '1' else 's'}" if self.counts else self._phrase(number + unit)
        return FormattedValue(self.label, number, unit, phrase)

    def _phrase(self, text: str) -> str:
        return self.phrase.format(text) if self.phrase else f"{lower_first(self.label)} {text}"


# By the end of a name: the unit, and the decimals. The first that fits is taken.
UNITS = {
    "per_h": ("per hour", 1),
    "s": ("s", 2),
    "min": ("min", 0),
    "h": ("h", 1),
    "m": ("m", 2),
    "cm": ("cm", 2),
    "mps": ("m/s", 2),
    "mps2": ("m/s²", 3),
    "mps3": ("m/s³", 2),
    "m2ps4": ("m²/s⁴", 4),
    "m2ps5": ("m²/s⁵", 4),
    "m2ps6": ("m²/s⁶", 4),
    "g": ("g", 1),
    "deg": ("°", 0),
    "dps": ("°/s", 0),
    "hz": ("Hz", 1),
    "spm": ("steps/min", 0),
    "pct": ("%", 0),
}
ACRONYMS = ("rms", "cv")

# By field. A key of the form `<event type>.<field>` holds for that type alone.
MEASURES = {
    "duration_s": Measure("Time", "s", 2, "{}"),
    "probability": Measure("Probability", "", 2),
    # Mobility
    "steps": Measure("Steps", counts="step"),
    "cadence_spm": Measure("Cadence", "steps/min", 0, "{}"),
    "speed_mps": Measure("Speed", "m/s", 2, "{}"),
    "angle_deg": Measure("Angle", "°", 0, "{}"),
    "peak_rate_dps": Measure("Peak", "°/s", 0),
    "height_change_m": Measure("Height", "m", 2, is_signed=True),
    "turn_duration_s": Measure("Turn duration", "s", 2, "turn {}"),
    "turn_peak_turn_rate_dps": Measure("Peak turn rate", "°/s", 0, "turn peak {}"),
    "sway_path_rate_mps3": Measure("Path rate", "m/s³", 3),
    "ellipse_area_m2ps4": Measure("95% ellipse", "m²/s⁴", 4),
    "impact_mps2": Measure("Impact", "m/s²", 0),
    "fall.tilt_deg": Measure("Tilt", "°", 0),
    "activity_before": Measure("Activity before", phrase="activity before: {}"),
    "down_s": Measure("Since the fall", "s", 0, "{} later", is_total_time=True),
    # Hands
    "tremor_hz": Measure("Tremor", "Hz", 1),
    "tremor_amplitude_cm": Measure("Tremor size", "cm", 2),
    "tremor_rotation_deg": Measure("Tremor turn", "°", 1),
    "tremor_constancy_pct": Measure("Constancy", "%", 0),
    "tremor_band_rms_dps": Measure("3–12 Hz rotation", "°/s", 0),
    "tremor_band_rms_mps2": Measure("3–12 Hz acceleration", "m/s²", 3),
    "repetitions": Measure("Repetitions", counts="repetition"),
    "rate_hz": Measure("Rate", "Hz", 2),
    "hesitations": Measure("Hesitations", counts="hesitation"),
    "rest_tremor.tremor_s": Measure("Time with tremor", "s", 0, "for {}", is_total_time=True),
    "rest_tremor.tremor_pct": Measure("Of the time worn", "%", 0, "{} of the time worn"),
    "tremor_of_rest_pct": Measure("Of rest", "%", 0, "{} of rest"),
    # Days
    "worn_s": Measure("Time worn", "s", 0, "worn {}", is_total_time=True),
    "worn_h": Measure("Time worn", "hours a day", 1),
    "day.speed_mps": Measure("Gait speed", "m/s", 2, "{}"),
    "turns": Measure("Turns", counts="turn"),
    "rises": Measure("Rises", counts="rise"),
    "freezes": Measure("Freezes", counts="freeze"),
    "freezing_s": Measure("Freezing", "s", 0, is_total_time=True),
    "tremor_s": Measure("Rest tremor", "s", 0, is_total_time=True),
    "steps_per_h": Measure("Steps", "per hour worn", 0),
    "turns_per_h": Measure("Turns", "per hour worn", 1),
    "rises_per_h": Measure("Rises from a seat", "per hour worn", 1),
    "freezing_pct": Measure("Freezing", "% of time worn", 2),
    "tremor_pct": Measure("Rest tremor", "% of time worn", 1),
}


def measure(name: str, event_type: str | None = None) -> Measure:
    """The row of the field `name`, in that type of event if given, or else a row made from the name."""
    if row := MEASURES.get(f"{event_type}.{name}") or MEASURES.get(name):
        return row
    suffix = next((suffix for suffix in UNITS if name.endswith(f"_{suffix}")), None)
    words = (name.removesuffix(f"_{suffix}") if suffix else name).split("_")
    label = upper_first(" ".join(word.upper() if word in ACRONYMS else word for word in words))
    return Measure(label, *UNITS[suffix]) if suffix else Measure(label)


def format_number(value: float, decimals: int | None, *, signed: bool = False) -> str:
    """The value as it stands in the JSON, rounded half away from zero: 1.005 to two decimals is 1.01.

    Python's own formatting rounds the binary fraction, and gives 1.00. With `decimals` None, there are up to two.
    """
    with localcontext(rounding=ROUND_HALF_UP):
        text = f"{Decimal(str(value)):z,.{2 if decimals is None else decimals}f}"
    if decimals is None:
        text = text.rstrip("0").rstrip(".")
    return f"+{text}" if signed and value > 0 and text.strip("0.") else text


def format_significant(value: float) -> str:
    """To three figures, for a value whose scale is unknown, such as a model's feature."""
    return f"{float(Context(prec=3, rounding=ROUND_HALF_UP).create_decimal(str(value))):zg}"


def spaced(name: str) -> str:
    return name.replace("_", " ")


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def lower_first(label: str) -> str:
    """A label as it stands inside a sentence. One that begins with an acronym stays as it is."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def _total_time(time_s: float) -> tuple[str, str]:
    if time_s >= HOUR_S:
        return format_number(time_s / HOUR_S, 1), "h"
    if time_s >= 2 * MINUTE_S:
        return format_number(time_s / MINUTE_S, 0), "min"
    return format_number(time_s, 0), "s"
