"""The parts of `make bench`: speed, memory and start-up, beside the peers."""
