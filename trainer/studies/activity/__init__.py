"""The study that fits the model of how a wearer moves."""
