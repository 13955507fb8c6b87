"""The layout of a card whose words are all the study's own, and so need no escaping."""

from collections.abc import Iterable, Mapping
from functools import partial
from textwrap import fill

from trainer.report.page import NOTICE

_wrapped = partial(fill, width=120, break_on_hyphens=False)


def card(name: str, purpose: str, sections: Mapping[str, Iterable[str]]) -> str:
    """Returns a model card in Markdown. A block of several lines, such as a table, is not wrapped."""
    blocks = [f"# Model card: {name}", f"{purpose} {NOTICE}"]
    for heading, body in sections.items():
        blocks += [f"## {heading}", *body]
    return "\n\n".join(block if "\n" in block else _wrapped(block) for block in blocks) + "\n"


def bullets(items: Iterable[str]) -> str:
    return "\n".join(_wrapped(f"- {item}", subsequent_indent="  ") for item in items)
