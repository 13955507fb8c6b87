"""The Bluetooth LE link, through bleak."""

from firmware_bridge.ble.link import run_link
from firmware_bridge.ble.scanning import Nearby, scan
from firmware_bridge.ble.sensor import Sensor
