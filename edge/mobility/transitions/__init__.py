"""Rising from a seat, and sitting down."""
