"""Checks a gateway's set-up, and says how to mend each fault."""
