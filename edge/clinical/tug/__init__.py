"""The Timed Up and Go, recognised as a pattern of what the other detectors find between a rise and a sit."""
