"""Small plots for a report."""

import warnings
from collections.abc import Mapping, Sequence
from io import BytesIO
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import rankdata

from protocols.samples import Floats

SIDE_IN, WIDE_IN = 3.6, 9.0


class Picture(NamedTuple):
    png: bytes
    description: str
    wide: bool


def roc(curves: Mapping[str, tuple[Floats, Floats]]) -> Picture:
    figure, axes = _plot("False positive rate", "Sensitivity")
    axes.axline((0, 0), slope=1, color="0.8", linewidth=1)
    for (name, (false, true)), dashes in zip(curves.items(), cycle(("-", "--", "-.", ":"))):  # Curves often coincide.
        axes.plot(false, true, dashes, label=_label(name, 24))
    axes.legend(frameon=False, loc="lower right", fontsize=8 if len(curves) > 4 else None)
    return _picture(figure, f"ROC curves: {', '.join(curves)}")


def bars(series: Mapping[str, Sequence[float]], group: str, measure: str) -> Picture:
    """Draws bars of a measure between 0 and 1, in numbered groups."""
    figure, axes = _plot(group, measure)
    width = 0.8 / len(series)
    for place, (name, values) in enumerate(series.items()):
        axes.bar(np.arange(1, len(values) + 1) + (place + 0.5) * width - 0.4, values, width, label=name)
    axes.set_ylim(0, 1.1)
    axes.legend(frameon=False, ncols=len(series), loc="upper center")
    return _picture(figure, f"{measure} by {group.lower()}: {', '.join(series)}")


def agreement(labelled: Floats, predicted: Floats, measure: str) -> Picture:
    figure, axes = _plot(f"Labelled {_label(measure, 30)}", f"Reported {_label(measure, 30)}")
    axes.axline((labelled.min(),) * 2, slope=1, color="0.8", linewidth=1)
    axes.scatter(labelled, predicted, alpha=0.7)
    return _picture(figure, f"Reported against labelled {measure}")


def confusion(counts: Sequence[Sequence[int]], classes: Sequence[str]) -> Picture:
    """Draws a confusion matrix, given a row of `counts` for each true class."""
    many = len(classes) > 2
    figure, axes = _plot("Predicted", "True")
    most = np.max(counts)
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=most)
    for (row, column), count in np.ndenumerate(counts):
        size, colour = min(16, 48 / len(classes)), "w" if count > most / 2 else "k"
        axes.text(column, row, str(count), ha="center", va="center", size=size, color=colour)
    names = [_label(name, 18) for name in classes]
    places, label_size = range(len(names)), 8 if many else "medium"
    axes.set_xticks(places, names, size=label_size, rotation=45 if many else 0, ha="right" if many else "center")
    axes.set_yticks(places, names, size=label_size, rotation=0 if many else 90, va="center")
    return _picture(figure, f"Confusion matrix of {' and '.join(classes)}: {counts}")


def calibration(predicted: Sequence[float], observed: Sequence[float]) -> Picture:
    figure, axes = _plot("Predicted probability", "Observed share")
    axes.axline((0, 0), slope=1, color="0.8", linewidth=1)
    axes.plot(predicted, observed, marker="o", clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    return _picture(figure, "Calibration: observed share against predicted probability")


def ranking(values: Mapping[str, float], measure: str, least_reach: float, width_in: float = SIDE_IN) -> Picture:
    figure, axes = _rows(list(values), measure, width_in)
    axes.barh(range(len(values)), list(values.values()))
    axes.axvline(0, color="0.3", linewidth=1)
    axes.set_xlim(right=max(least_reach, axes.get_xlim()[1]))
    axes.locator_params(axis="x", nbins=4)
    return _picture(figure, f"{measure}: {', '.join(values)}")


def intervals(values: Mapping[str, tuple[float, float, float]], measure: str, chance: float) -> Picture:
    """Draws estimates with their intervals. Each value is an estimate, then the two ends."""
    figure, axes = _rows(list(values), measure, WIDE_IN)
    estimate, low, high = np.array(list(values.values())).T
    axes.axvline(chance, color="0.8", linewidth=1)
    axes.hlines(range(len(values)), low, high)
    axes.plot(estimate, range(len(values)), "o", clip_on=False)
    axes.set_xlim(min(0, low.min()), 1)
    return _picture(figure, f"{measure}, with intervals: {', '.join(values)}")


def mean_ranks(ranks: Mapping[str, float], critical_difference: float) -> Picture:
    """Draws mean ranks with bars one critical difference long. Models differ if their bars do not overlap."""
    names = sorted(ranks, key=ranks.__getitem__)
    figure, axes = _rows(names, "Mean rank (1 is best); models whose bars do not overlap differ", WIDE_IN)
    axes.errorbar([ranks[name] for name in names], range(len(names)), xerr=critical_difference / 2, fmt="o")
    return _picture(figure, f"Mean ranks, best first: {', '.join(names)}")


def beeswarm(names: Sequence[str], effects: Floats, values: Floats, changed: str = "probability") -> Picture:
    """Draws a dot for each row's SHAP value of each named column, coloured by the rank of the feature's value."""
    figure, axes = _rows(names, f"SHAP value (change in {changed})", WIDE_IN)
    axes.axvline(0, color="0.8", linewidth=1)
    heights = np.arange(len(names)) + np.random.default_rng(0).uniform(-0.25, 0.25, effects.shape)
    ranks = rankdata(values, axis=0, nan_policy="omit") / np.isfinite(values).sum(axis=0).clip(1)
    colours = colormaps["coolwarm"].with_extremes(bad="0.4")
    dots = axes.scatter(effects, heights, c=ranks, s=12, cmap=colours, vmin=0, vmax=1, plotnonfinite=True)
    figure.colorbar(dots, label="Feature's value").set_ticks([0, 1], labels=["low", "high"])
    return _picture(figure, f"SHAP values of {', '.join(names)}")


def neighbours(places: Floats, groups: Sequence[str], misclassified: NDArray[np.bool_]) -> Picture:
    """Draws a dot for each row of `places`, whose two columns have no unit, and a ring round the misclassified."""
    figure, axes = _plot("First coordinate", "Second coordinate", (WIDE_IN, 1.2 * SIDE_IN))
    names = sorted(set(groups))
    for name, marker in zip(names, cycle("os^Dv")):
        x, y = places[np.array(groups) == name].T
        axes.scatter(x, y, s=24, marker=marker, alpha=0.8, label=_label(name, 24))
    x, y = places[misclassified].T
    axes.scatter(x, y, s=110, facecolors="none", edgecolors="0.3", linewidths=0.7, label="misclassified")
    figure.legend(frameon=False, loc="outside right upper")
    return _picture(figure, f"Who is close to whom: {', '.join(names)}")


def bland_altman(pairs: Mapping[str, Floats], measure: str, bands: Sequence[tuple[float, float, float]]) -> Picture:
    """Draws a Bland–Altman plot.

    Each group has a column for each trial. `bands` are the bias and limits, with intervals.
    """
    figure, axes = _plot("Mean of the two", "Second less first")
    for (value, low, high), dashes in zip(bands, ("-", "--", "--"), strict=True):
        axes.axhspan(low, high, color="0.93", zorder=0)
        axes.axhline(value, color="0.3", linewidth=1, linestyle=dashes)
    for name, values in pairs.items():
        axes.scatter(values.mean(axis=1), np.diff(values).ravel(), s=16, alpha=0.75, label=_label(name, 18))
    axes.set_title(_label(measure, 40), size=10)
    if len(pairs) > 1:
        figure.legend(frameon=False, fontsize=8, loc="outside lower center", ncols=3, handletextpad=0)
    return _picture(figure, f"Bland–Altman plot of {measure}")


def _rows(names: Sequence[str], measure: str, width_in: float) -> tuple[Figure, Axes]:
    figure, axes = _plot(measure, "", (width_in, max(1.8, 0.9 + 0.28 * len(names))))
    axes.set_yticks(range(len(names)), [_label(name, round(9 * width_in - 10)) for name in names], size=9)
    axes.set_ylim(len(names) - 0.5, -0.5)
    return figure, axes


def _label(text: str, length: int) -> str:
    """Returns a user's text cut in the middle to fit, with dollar signs escaped so that Matplotlib sees no formula."""
    text = " ".join(text.split())
    short = text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
    return short.replace("$", r"\$")


def _plot(x_label: str, y_label: str, size_in: tuple[float, float] = (SIDE_IN, SIDE_IN)) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size_in, layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _picture(figure: Figure, description: str) -> Picture:
    png = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The description holds the name in any script.
        figure.savefig(png, format="png", dpi=160)
    return Picture(png.getvalue(), description, figure.get_figwidth() > SIDE_IN)
