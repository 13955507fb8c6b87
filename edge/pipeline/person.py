"""What one person's streams share, be they files or live sensors."""

from collections.abc import Collection, Sequence
from itertools import product

from edge.clinical.asymmetry import HandPairs
from edge.models.aggregator import aggregators_for
from edge.models.model import Model
from edge.pipeline.parameters import Parameters
from edge.pipeline.pipeline import Pipeline
from protocols.events import Event
from protocols.samples import Stream


class Person:
    """Makes pipelines across which trials are scored together, and left and right hands compared."""

    def __init__(
        self, models: Sequence[Model], parameters: Parameters | None = None, *, of_files: bool = False
    ) -> None:
        """With `of_files`, call `finish` after the last of them."""
        self._models, self._parameters = models, parameters
        self._aggregators = aggregators_for(models, waits=of_files)
        self._pairs = HandPairs()

    def pipeline(self, stream: Stream) -> Pipeline:
        return Pipeline(stream, self._models, self._aggregators, pairs=self._pairs, parameters=self._parameters)

    def remembers(self, stream: Stream) -> bool:
        """Whether this stream's trials or tasks would be kept, to be scored or paired with those of others."""
        return stream.side is not None or any(aggregator.concerns(stream) for aggregator in self._aggregators)

    def forget(self) -> None:
        """Drop the trials that wait for others."""
        self._pairs.forget()
        for aggregator in self._aggregators:
            aggregator.forget()

    def use(self, models: Sequence[Model], pipeline: Pipeline) -> None:
        """Swap the models of one of this person's pipelines, and of all later ones."""
        if models is not self._models:
            earlier = {each.model: each for each in self._aggregators}
            self._models = models
            self._aggregators = [earlier.get(each.model, each) for each in aggregators_for(models)]
            for aggregator, old in product(self._aggregators, earlier.values()):
                if aggregator.model not in earlier and old not in self._aggregators:
                    aggregator.take_over(old)
        pipeline.use(models, self._aggregators)

    def finish(self) -> list[Event]:
        """Return the scores that waited for every file, so that the files' order does not matter."""
        return [score for aggregator in self._aggregators for score in aggregator.finish()]

    def lacking(self, asked: Collection[str] = ()) -> list[str]:
        """Say which trials each model still needs. A default one is left out unless it has some, or was `asked` for."""
        return [
            each.lacking
            for each in self._aggregators
            if each.lacking and (not each.is_optional or each.has_trials or each.model.manifest.name in asked)
        ]
