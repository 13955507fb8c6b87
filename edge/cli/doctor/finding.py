"""What a check found."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["ok", "skipped", "warning", "FAULT"]


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    """A fault stops the gateway or spoils its measurements. With a warning it still works."""
    subject: str
    text: str
    remedy: str | None = None


def ok(subject: str, text: str) -> Finding:
    return Finding("ok", subject, text)


def skipped(subject: str, reason: str) -> Finding:
    return Finding("skipped", subject, reason)


def warning(subject: str, text: str, remedy: str) -> Finding:
    return Finding("warning", subject, text, remedy)


def fault(subject: str, text: str, remedy: str) -> Finding:
    return Finding("FAULT", subject, text, remedy)
