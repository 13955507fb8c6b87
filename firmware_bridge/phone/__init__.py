"""Phones as live sensors, through the HTTP push of the Sensor Logger app. Importing this loads aiohttp."""

from firmware_bridge.phone.link import Phone
from firmware_bridge.phone.server import serving
