"""Days, trends and lasting changes, as functions of events."""
