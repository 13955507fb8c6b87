"""Questions on standard error, each asked again until its answer will do."""

import getpass
import sys
from collections.abc import Callable, Mapping
from typing import TypeVar

from pydantic import ValidationError

from edge.cli.output import print_message
from protocols.errors import KinegateError

MAX_ANSWER_CHARACTERS = 4096  # A terminal's own limit.
_NO_ANSWER = "no answer came, and nothing was written: run `kinegate init` in a terminal, or give it --placement"

Answer = TypeVar("Answer")


def ask(question: str, parse: Callable[[str], Answer], default: str = "") -> Answer:
    """`parse` raises `ValueError` with what to do instead."""
    while True:
        print(f"{question}{f' [{default}]' if default else ''}: ", end="", file=sys.stderr, flush=True)
        try:
            return parse(_line().strip() or default)
        except ValueError as error:
            print_message(f"  {reason(error)}")


def ask_optional(question: str, parse: Callable[[str], Answer]) -> Answer | None:
    return ask(f"{question} (Enter to skip)", lambda text: parse(text) if text else None)


def ask_secret(question: str) -> str:
    if not sys.stdin.isatty():
        return ask(question, str)
    try:
        return getpass.getpass(f"{question} (it stays hidden): ")
    except EOFError:
        raise KinegateError(_NO_ANSWER) from None


def choose(question: str, options: Mapping[Answer, str]) -> Answer:
    """By number or by name. Nothing is taken for granted, since a wrong placement spoils every measure."""
    answers = {}
    for number, (option, meaning) in enumerate(options.items(), 1):
        print_message(f"  {number}  {meaning}")
        answers[str(number)] = answers[str(option)] = answers[str(option).replace("_", " ")] = option

    def parse(text: str) -> Answer:
        if text.lower() not in answers:
            raise ValueError(f"type a number from 1 to {len(options)}")
        return answers[text.lower()]

    return ask(question, parse)


def confirm(question: str) -> bool:
    def parse(text: str) -> bool:
        if text.lower() not in ("y", "yes", "n", "no"):
            raise ValueError("type yes or no")
        return text.lower().startswith("y")

    return ask(question, parse, "no")


def reason(error: ValueError) -> str:
    if isinstance(error, ValidationError):
        return "; ".join(fault["msg"].removeprefix("Value error, ") for fault in error.errors())
    return str(error)


def _line() -> str:
    line = sys.stdin.readline(MAX_ANSWER_CHARACTERS + 1) if sys.stdin else ""
    if not line or not sys.stdin.isatty():
        print_message("")  # Where a terminal would have shown the Enter.
    if not line:
        raise KinegateError(_NO_ANSWER)
    if len(line) > MAX_ANSWER_CHARACTERS:
        raise KinegateError(f"an answer is over {MAX_ANSWER_CHARACTERS:,} characters long, and nothing was written")
    return line
