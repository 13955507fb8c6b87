"""Gets a running gateway's models ready off the event loop, and swaps them when their folders change or on SIGHUP."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from edge.config import Config
from edge.config.file import read_config
from edge.models.model import Model, model_folder
from edge.pipeline.warm_up import WarmUp
from protocols.errors import KinegateError
from protocols.manifest import MANIFEST_FILE, ONNX_FILE

POLL_INTERVAL_S = 5.0  # A change counts once two polls agree, so a copy that is under way is not loaded.
PROGRESS_EVERY_S = 30.0

FileStates = dict[Path, tuple[int, int, int]]
"""The inode, size and time of change of each model's files."""


log = logging.getLogger(__name__)


async def compile_kernels(warm_up: WarmUp) -> None:
    """Finish a warm-up on a thread, and log its progress now and then. Cancelling this ends the compiler."""
    logged_s = time.monotonic()

    def log_progress(step: str) -> None:
        nonlocal logged_s
        if time.monotonic() - logged_s >= PROGRESS_EVERY_S:
            logged_s = time.monotonic()
            log.info("preparing %s", step)

    try:
        await asyncio.to_thread(warm_up.finish, log_progress)
    finally:
        warm_up.cancel()


class ModelSwap:
    """Loads the config's `models` at once, or raises `KinegateError`. Their `warm_up` may be left to finish."""

    def __init__(self, config: Config, config_path: Path) -> None:
        self._config_path, self._with_features = config_path, config.features
        self._placements = {sensor.placement for sensor in config.worn}
        self._names = config.models_for(self._placements)
        self.warm_up = self._load(with_config=False)
        self.models = self.warm_up.models

    async def run(
        self, use: Callable[[Sequence[Model]], None], *, on_hang_up: bool, after: asyncio.Event | None = None
    ) -> None:
        """Give `use` each new list of models, until cancelled, but none before `after` is set.

        With `on_hang_up`, SIGHUP reads the config's list of models again and loads them at once.
        """
        asked = asyncio.Event()
        if on_hang_up:
            loop = asyncio.get_running_loop()
            before = signal.signal(signal.SIGHUP, lambda *_: loop.call_soon_threadsafe(asked.set))
        try:
            if after:
                await after.wait()
            await self._watch(use, asked)
        finally:
            if on_hang_up:
                signal.signal(signal.SIGHUP, before)

    async def _watch(self, use: Callable[[Sequence[Model]], None], asked: asyncio.Event) -> None:
        states = self._tried
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_INTERVAL_S):
                    await asked.wait()
            earlier, states = states, await asyncio.to_thread(self._file_states)
            if asked.is_set() or earlier == states != self._tried:
                with_config = asked.is_set()
                asked.clear()
                await self._swap(use, with_config=with_config)

    async def _swap(self, use: Callable[[Sequence[Model]], None], *, with_config: bool) -> None:
        try:
            warm_up = await asyncio.to_thread(self._load, with_config=with_config)
            await compile_kernels(warm_up)
        except KinegateError as error:
            log.error("the models stay as they were: %s", error)
            return
        except Exception:
            log.exception("the models stay as they were, since the new ones failed their trial run")
            return
        # One that has not changed stays the same object, and so keeps the trials that it has gathered.
        models = [next((old for old in self.models if old.manifest == new.manifest), new) for new in warm_up.models]
        if models == self.models:
            log.info("the models have not changed")
            return
        self.models = models
        use(models)
        named = ", ".join(f"{model.manifest.name} ({model.manifest.sha256[:8]})" for model in models)
        log.info("the models are now: %s", named or "none")

    def _load(self, *, with_config: bool) -> WarmUp:
        if with_config:
            self._names = read_config(self._config_path).models_for(self._placements)
        self._tried = self._file_states()
        return WarmUp(self._names, self._placements, with_features=self._with_features)

    def _file_states(self) -> FileStates:
        states = {}
        for path in (model_folder(name) / file for name in self._names for file in (MANIFEST_FILE, ONNX_FILE)):
            with suppress(OSError):
                status = path.stat()
                states[path] = status.st_ino, status.st_size, status.st_ctime_ns
        return states
