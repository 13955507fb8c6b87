"""Home Assistant's MQTT discovery: which entities there are, their messages, and when those are sent."""
