"""What PADS's 30 questions on non-motor symptoms would add to movement. No exported model uses them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from protocols.samples import Floats
from trainer.cohorts.pads import QUESTIONS
from trainer.learn.held_out import figures
from trainer.learn.nested import Validation
from trainer.studies.recipe import Findings, Learner, Run

MOST_CERTAIN = 1e-9  # Keeps a logit finite.


def with_questionnaire(study: Run, findings: Findings) -> dict[str, Any]:
    """Returns figures with the questionnaire on the study's own folds, or nothing if the cohort has no answers.

    The answers get a model of their own, since among hundreds of features of movement they would be drowned.
    """
    table, design = findings.table, findings.design
    answers = table.about.reindex(columns=list(QUESTIONS)).astype(float)
    if (answers.nunique() < 2).all():
        return {}
    logistic = Learner(LogisticRegression(C=0.1, class_weight="balanced"))
    asked = study.validate(
        replace(table, features=answers), replace(design, learners={"logistic": logistic}), title="Questionnaire"
    )
    both = expit(_logit_margin(findings.validation) + _logit_margin(asked))
    joined = replace(asked.best, outputs=np.stack((1 - both, both), axis=2), y_pred=(both >= 0.5).astype(float))
    return {
        name: figures(held_out, resamples=design.resamples, seed=design.seed)
        for name, held_out in (("questionnaire alone", asked.best), ("movement and questionnaire", joined))
    }


def _logit_margin(validation: Validation) -> Floats:
    """Returns how far each logit lies above that of its own fold's threshold, as (repeats, rows)."""
    probability = validation.best.outputs[..., 1]
    thresholds = np.empty_like(probability)
    for index, (rows, trained) in enumerate(validation.folds):
        thresholds[index * len(probability) // len(validation.folds), rows] = trained.threshold
    return np.asarray(logit(probability.clip(MOST_CERTAIN, 1 - MOST_CERTAIN)) - logit(thresholds))
