"""The public recordings for tests, which skip when those are absent."""

import pytest

from benchmarks import recordings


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
