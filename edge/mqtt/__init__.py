"""The publisher, the built-in broker and Home Assistant's discovery."""
