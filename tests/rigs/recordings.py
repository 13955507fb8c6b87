"""The public recordings for tests, which skip when those are absent."""

import tempfile
from functools import cache
from pathlib import Path

import pytest

from benchmarks import recordings
from benchmarks.accuracy import everyday


class MissingRecordings(pytest.skip.Exception):
    """A skip that tests/conftest.py can tell from the others."""


def _or_skip(read, *arguments):
    try:
        return read(*arguments)
    except FileNotFoundError as missing:
        raise MissingRecordings(str(missing)) from None


def unpack(name, folder):
    return _or_skip(recordings.unpack, name, folder)


def cases(name):
    return _or_skip(recordings.cases, name)


@cache
def everyday_cases(name):
    """The recordings of a set in the everyday layout, by name."""
    with tempfile.TemporaryDirectory() as folder:
        return {case.name: case for case in everyday.read(unpack(name, Path(folder)))}
