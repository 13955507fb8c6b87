"""What one person's streams share, be they files or live sensors."""

from collections.abc import Collection, Sequence
from itertools import product

from edge.assess.hand_pairs import HandPairs
from edge.pipeline.feed import Feed
from edge.score.gatherer import gatherers_for
from edge.score.model import Model
from protocols.events import Event
from protocols.samples import Stream


class Person:
    """Trials are scored together, and left and right hands compared, across all the feeds that it gives."""

    def __init__(self, models: Sequence[Model], *, of_files: bool = False) -> None:
        """With `of_files`, `finish` must follow the last of them."""
        self._models = models
        self._gatherers = gatherers_for(models, waits=of_files)
        self._pairs = HandPairs()

    def feed(self, stream: Stream) -> Feed:
        return Feed(stream, self._models, self._gatherers, pairs=self._pairs)

    def remembers(self, stream: Stream) -> bool:
        """Whether this stream's trials or tasks would be kept, to be scored or paired with those of others."""
        return stream.side is not None or any(gatherer.concerns(stream) for gatherer in self._gatherers)

    def forget(self) -> None:
        """Drop the trials that wait for others."""
        self._pairs.forget()
        for gatherer in self._gatherers:
            gatherer.forget()

    def use(self, models: Sequence[Model], feed: Feed) -> None:
        """Swap the models of one of its feeds, and of all later ones."""
        if models is not self._models:
            earlier = {each.model: each for each in self._gatherers}
            self._models = models
            self._gatherers = [earlier.get(each.model, each) for each in gatherers_for(models)]
            for gatherer, old in product(self._gatherers, earlier.values()):
                if gatherer.model not in earlier and old not in self._gatherers:
                    gatherer.take_over(old)
        feed.use(models, self._gatherers)

    def finish(self) -> list[Event]:
        """The scores that waited for every file, so that their order does not matter."""
        return [score for gatherer in self._gatherers for score in gatherer.finish()]

    def lacking(self, asked: Collection[str] = ()) -> list[str]:
        """The trials that models still need. One that is on by default says so only if begun, or `asked` for."""
        return [
            each.lacking
            for each in self._gatherers
            if each.lacking and (not each.is_optional or each.has_trials or each.model.manifest.name in asked)
        ]
