"""One codec per make of sensor, and the repair of its clock. Pure: no radio, and no clock of the host's."""

from firmware_bridge.sensors.codec import Codec
from firmware_bridge.sensors.dot import DOT
from firmware_bridge.sensors.metamotion import METAMOTION
from firmware_bridge.sensors.movesense import MOVESENSE
from firmware_bridge.sensors.polar import POLAR
from firmware_bridge.sensors.receiver import Receiver
from firmware_bridge.sensors.witmotion import WITMOTION

CODECS: dict[str, Codec] = {
    "movesense": MOVESENSE,
    "witmotion": WITMOTION,
    "metamotion": METAMOTION,
    "polar": POLAR,
    "dot": DOT,
}
