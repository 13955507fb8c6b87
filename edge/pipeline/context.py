"""What outlasts a stream's gaps, and so is shared by all its runs of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge.assess.alerts import Alerts
from edge.assess.hand_pairs import HandPairs
from edge.assess.stamp import Stamp
from edge.score.model import Model
from edge.score.scorer import Scorer
from edge.score.trials import Attempt, TrialJudge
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
