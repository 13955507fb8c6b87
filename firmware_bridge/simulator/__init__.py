"""The demo's wearer: a rigid body, sensed by a simulated Movesense. It trains no model and proves no accuracy."""

from firmware_bridge.simulator.home import HOME_DURATION_S, home_pose
from firmware_bridge.simulator.sensor import notifications, readings
from firmware_bridge.simulator.wearer import DURATION_S, HEIGHT_M, SCRIPT
from firmware_bridge.simulator.wrist import wrist_pose
