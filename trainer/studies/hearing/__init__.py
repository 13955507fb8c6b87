"""Speech perception from the audiogram, as in chapter 6 of the dissertation. See docs/reference/studies.md."""
