"""What the gateway must measure for models that score trials."""

from collections import defaultdict
from functools import cache
from math import nan

from edge.features import catalogue, phone
from edge.features.hand import hand_feature_names
from edge.features.segments import KNOWN_FORWARD, UNKNOWN_FORWARD
from edge.models.trial_features import MEASURES, PERSON, describe
from protocols.clinical import HAND_TESTS
from protocols.errors import KinegateError
from protocols.manifest import TrialManifest
from protocols.samples import Stream

DEMOGRAPHICS = tuple(f"{PERSON}.{name}" for name in ("age", "sex", "height_m"))
CHANNEL_SETS = [(*acc, *gyr) for acc, gyr in (KNOWN_FORWARD, UNKNOWN_FORWARD)]


def demographics(stream: Stream) -> dict[str, float]:
    sex = nan if stream.sex is None else float(stream.sex == "male")
    return dict(zip(DEMOGRAPHICS, (stream.age or nan, sex, stream.height_m or nan), strict=True))


def is_computable(feature: str) -> bool:
    """Whether a gateway can have this column of a feature table."""
    name = describe(feature)
    if name.channel is None:
        return name.segment == MEASURES or feature in DEMOGRAPHICS
    return f"{name.channel}.{name.feature}" in (_of_hands() if name.test in HAND_TESTS else _of_mobility())


@cache
def _of_hands() -> frozenset[str]:
    return frozenset(hand_feature_names())


@cache
def _of_mobility() -> frozenset[str]:
    return frozenset(phone.NAMES).union(*map(catalogue.feature_names, CHANNEL_SETS))


def check_computable(manifest: TrialManifest) -> None:
    if manifest.task == "hearing":
        cause = "measures movement, and this model takes an audiogram"
    elif foreign := [name for name in manifest.features if not is_computable(name)]:
        cause = f"cannot measure its feature {foreign[0]!r}" + f" or {len(foreign) - 1} more" * (len(foreign) > 1)
    elif not manifest.trials:
        cause = "scores trials, and it uses none"
    else:
        return
    raise KinegateError(f"model {manifest.name!r}: a gateway {cause}; use it with `kinegate-train evaluate`")


def wanted_features(manifest: TrialManifest) -> dict[tuple[str, str], set[str]]:
    """The catalogue's names that a model uses, by test and segment."""
    wanted = defaultdict(set)
    for name in map(describe, manifest.features):
        if name.test and name.segment and name.channel:
            wanted[name.test, name.segment].add(f"{name.channel}.{name.feature}")
    return dict(wanted)
