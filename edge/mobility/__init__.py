"""What a sensor on the lower back or in a pocket measures, with a folder for each task."""
