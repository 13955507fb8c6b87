"""The contacts that each set's reference marked."""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy.io import loadmat

from benchmarks.cases import SETS
from protocols.samples import RATE_HZ


@dataclass
class Leg:
    """A stretch of walking in which the reference marked the contacts."""

    strikes_s: np.ndarray
    left: np.ndarray
    toe_offs_s: np.ndarray


def _leg(strikes_s, left, toe_offs_s):
    order = np.argsort(strikes_s)[: np.isfinite(strikes_s).sum()]
    strikes_s = strikes_s[order]
    return Leg(strikes_s, left[order], np.sort(toe_offs_s[(toe_offs_s > strikes_s[0]) & (toe_offs_s < strikes_s[-1])]))


def ipol(root):
    """Yields each recording, with its height, and its legs before and after the U-turn."""
    for case in SETS["ipol"](root):
        about = json.loads((root / "GaitData" / f"{case.name}.json").read_text())
        offs_s, strikes_s = np.transpose(about["LeftFootEvents"] + about["RightFootEvents"]) / RATE_HZ
        left = np.arange(len(strikes_s)) < len(about["LeftFootEvents"])
        start_s, end_s = case.truth["turn"]
        in_trial = strikes_s <= about["TrialBoundaries"][1] / RATE_HZ  # Some files mark shuffles long after it.
        sides = (strikes_s < start_s, (strikes_s > end_s) & in_trial)
        legs = [_leg(strikes_s[on], left[on], offs_s) for on in sides if on.any()]
        yield replace(case, height_m=about["Height"] / 100 if about["Height"] > 0 else None), legs


def mobilised(root):
    for case in SETS["mobilised"](root):
        group, person, test, trial = case.name.split("-")
        tests = loadmat(root / "lab" / group / person / "data.mat", simplify_cells=True)["data"]["TimeMeasure1"]
        bouts = tests[test][trial]["Standards"]["INDIP"]["MicroWB"]
        legs = [
            _leg(bout["InitialContact_Event"], bout["InitialContact_LeftRight"] == "Left", bout["FinalContact_Event"])
            for bout in ([bouts] if isinstance(bouts, dict) else bouts)
        ]
        yield case, legs
