"""Accuracy on public recordings, and on known signals laid over them."""
