"""Guided tests: the gateway prompts each trial, sees it end, and keeps it for a cohort."""
