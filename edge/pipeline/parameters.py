"""Every task's parameters together, as Python and the config set them. It loads no numba."""

from pydantic import Field

from edge.clinical.tug.parameters import TugParameters
from edge.hand.tremor.parameters import RestTremorParameters
from edge.mobility.activity.parameters import ActivityParameters
from edge.mobility.falls.parameters import FallParameters
from edge.mobility.freezing.parameters import FreezingParameters
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.sway.parameters import SwayParameters
from edge.mobility.transitions.parameters import TransitionParameters
from edge.mobility.turns.parameters import TurnParameters
from edge.parameters import TaskParameters


class Parameters(TaskParameters):
    """The detectors' thresholds. Give each task a dict of those to change: `Parameters(turns={"min_angle_deg": 90})`.

    docs/reference/config.md lists them. An unknown name, or a value out of range, raises `ValueError`.
    """

    activity: ActivityParameters = Field(default_factory=ActivityParameters)
    turns: TurnParameters = Field(default_factory=TurnParameters)
    transitions: TransitionParameters = Field(default_factory=TransitionParameters)
    gait: GaitParameters = Field(default_factory=GaitParameters)
    sway: SwayParameters = Field(default_factory=SwayParameters)
    freezing: FreezingParameters = Field(default_factory=FreezingParameters)
    falls: FallParameters = Field(default_factory=FallParameters)
    tug: TugParameters = Field(default_factory=TugParameters)
    rest_tremor: RestTremorParameters = Field(default_factory=RestTremorParameters)
