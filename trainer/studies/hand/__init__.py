"""The hand-task paper's study: tasks, scores and diagnoses from its 13 features. See docs/reference/studies.md."""
