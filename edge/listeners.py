"""A list of callbacks, in which one that fails costs the others nothing."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, ParamSpec

Arguments = ParamSpec("Arguments")
log = logging.getLogger(__name__)


class Listeners(Generic[Arguments]):
    """Callbacks that run in the event loop, so none may wait. One that raises is logged and dropped."""

    def __init__(self) -> None:
        self._listeners: tuple[Callable[Arguments, object], ...] = ()

    @contextmanager
    def listening(self, listener: Callable[Arguments, object]) -> Iterator[None]:
        self._listeners += (listener,)
        try:
            yield
        finally:
            self._drop(listener)

    def notify(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        for listener in self._listeners:
            try:
                listener(*args, **kwargs)
            except Exception:
                log.exception("a part of the gateway failed, and is left out from now on; please report this")
                self._drop(listener)  # It would otherwise flood the log with every packet.

    def _drop(self, listener: Callable[Arguments, object]) -> None:
        self._listeners = tuple(each for each in self._listeners if each is not listener)
