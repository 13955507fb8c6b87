"""What outlasts a stream's gaps, and so is shared by all its runs of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge.clinical.asymmetry import HandPairs
from edge.clinical.trials import Attempt, TrialJudge
from edge.detector import Stamp
from edge.models.model import Model
from edge.models.scorer import Scorer
from edge.quality.faults import Alerts
from protocols.events import Event


@dataclass
class Context:
    stamp: Stamp
    alerts: Alerts
    models: Sequence[Model]
    """A swap replaces them, and each watcher follows at its next look."""
    judge: TrialJudge | None
    """None if the stream names no test."""
    scorer: Scorer
    pairs: HandPairs
    on_attempt: Callable[[Attempt], None] | None = None

    def concluded(self, attempt: Attempt) -> list[Event]:
        """A named test's trial as it is published, and the scores that it completes."""
        if self.on_attempt:
            self.on_attempt(attempt)
        return [self.scorer.published(attempt.trial), *self.scorer.scores(*attempt)]
