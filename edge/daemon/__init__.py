"""The running gateway: live sensors, guided tests, health and systemd."""
