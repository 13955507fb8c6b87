"""Parkinson's against other disorders, as in chapter 5 of Khalil's dissertation. See docs/reference/studies.md."""
