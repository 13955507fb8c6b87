"""Swaps the models of a running gateway, when their folders change or on SIGHUP."""

import asyncio
import logging
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from edge.config import Config
from edge.config.file import read_config
from edge.models.defaults import configured_models
from edge.models.model import Model, model_folder
from edge.pipeline.warm_up import prepare
from protocols.errors import KinegateError
from protocols.manifest import MANIFEST_FILE, ONNX_FILE

POLL_INTERVAL_S = 5.0  # A change counts once two looks agree, so a copy that is under way is not loaded.

Result = TypeVar("Result")
Marks = dict[Path, tuple[int, int, int]]
log = logging.getLogger(__name__)


class ModelSwap:
    def __init__(self, config: Config, config_path: Path, news: Callable[[str], object] = log.debug) -> None:
        """Loads the first `models`, and raises `KinegateError` if it cannot. `news` hears of any compiling."""
        self._config_path, self._with_features = config_path, config.features
        self._placements = {sensor.placement for sensor in config.worn}
        self._names = configured_models(config, self._placements)
        self._tried = self._marks()
        self.models = self._prepare(news)

    async def run(self, use: Callable[[Sequence[Model]], None], *, on_hang_up: bool) -> None:
        """Until cancelled. SIGHUP also reads the config's list of models again."""
        asked = asyncio.Event()
        if on_hang_up:
            loop = asyncio.get_running_loop()
            before = signal.signal(signal.SIGHUP, lambda *_: loop.call_soon_threadsafe(asked.set))
        try:
            await self._watch(use, asked)
        finally:
            if on_hang_up:
                signal.signal(signal.SIGHUP, before)

    async def _watch(self, use: Callable[[Sequence[Model]], None], asked: asyncio.Event) -> None:
        marks = self._tried
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_INTERVAL_S):
                    await asked.wait()
            earlier, marks = marks, await asyncio.to_thread(self._marks)
            if asked.is_set() or earlier == marks != self._tried:
                with_config = asked.is_set()
                asked.clear()
                await self._swap(use, with_config=with_config)

    async def _swap(self, use: Callable[[Sequence[Model]], None], *, with_config: bool) -> None:
        try:
            loaded = await _abandonable(lambda: self._reload(with_config=with_config))
        except KinegateError as error:
            log.error("the models stay as they were: %s", error)
            return
        except Exception:
            log.exception("the models stay as they were, since the new ones failed their trial run")
            return
        # One that has not changed stays the same object, and so keeps the trials that it has gathered.
        models = [next((old for old in self.models if old.manifest == new.manifest), new) for new in loaded]
        if models == self.models:
            log.info("the models have not changed")
            return
        self.models = models
        use(models)
        named = ", ".join(f"{model.manifest.name} ({model.manifest.sha256[:8]})" for model in models)
        log.info("the models are now: %s", named or "none")

    def _reload(self, *, with_config: bool) -> list[Model]:
        if with_config:
            self._names = configured_models(read_config(self._config_path), self._placements)
        self._tried = self._marks()
        return self._prepare(log.debug)

    def _prepare(self, news: Callable[[str], object]) -> list[Model]:
        return prepare(self._names, with_features=self._with_features, placements=self._placements, news=news)

    def _marks(self) -> Marks:
        marks = {}
        for path in (model_folder(name) / file for name in self._names for file in (MANIFEST_FILE, ONNX_FILE)):
            with suppress(OSError):
                status = path.stat()
                marks[path] = status.st_ino, status.st_size, status.st_ctime_ns
        return marks


async def _abandonable(work: Callable[[], Result]) -> Result:
    """On a thread that a stop does not wait for, since a new model's kernels may take minutes to compile."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="models", daemon=True).start()
    return await asyncio.wrap_future(outcome)
