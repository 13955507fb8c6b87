"""One run of a study, from its options to its files."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from protocols.errors import KinegateError
from protocols.manifest import TrialManifest
from trainer.cohorts.load import load_table
from trainer.cohorts.question import Kind
from trainer.cohorts.table import Table
from trainer.export import export_trial_model, table_domain, write_model
from trainer.learn.folds import Mask
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.learner_graph import learner_graph
from trainer.learn.learners import Learner, Trained
from trainer.learn.nested import Design, Validation, nested, train
from trainer.learn.workers import workers
from trainer.progress import working
from trainer.report.files import write_results
from trainer.report.page import versions
from trainer.report.sheet import write_sheet
from trainer.studies.plan import Plan
from trainer.studies.recipe import words
from trainer.studies.recipe.card import card
from trainer.studies.recipe.findings import Findings, baselines, by_sex, cohort
from trainer.studies.recipe.report import predictions, report

Columns = Sequence[str] | None
"""None is all of the table's."""


@dataclass(frozen=True)
class Run:
    out: Path
    plan: Plan
    quick: bool = False
    jobs: int = 1
    cluster: str | None = None

    def __post_init__(self) -> None:
        """Refuses now what would otherwise fail after the recordings were measured."""
        nearest = next(path for path in (self.out, *self.out.absolute().parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise KinegateError(f"{nearest} is not a folder that you can write to; give another --out")
        with workers(cluster=self.cluster):  # Refuses a scheduler that is absent or has no workers.
            pass

    def load(self, data: Path, *, kind: Kind = "two", outcome: str | None = None) -> Table:
        """Loads the table. `outcome` is the study's default, which the user's overrides."""
        plan, positive = self.plan, None if self.plan.positive is None else str(self.plan.positive)
        asked: dict[str, Any] = {"where": plan.where, "positive": positive, "severity": plan.severity, "kind": kind}
        return load_table(data, plan.outcome or outcome, jobs=self.jobs, **asked)

    def design(self, learners: Mapping[str, Learner], **usual: Any) -> Design:
        """Returns a `Design` with the fields in `usual`. A study file overrides them, and --quick makes one repeat."""
        given = {"folds": self.plan.folds, "seed": self.plan.seed, "repeats": 1 if self.quick else self.plan.repeats}
        usual.update({name: value for name, value in given.items() if value is not None})
        return Design(learners, **usual)

    def validate(self, table: Table, design: Design, columns: Columns = None, title: str = "Estimate") -> Validation:
        with workers(self.jobs, self.cluster):
            return nested(*_arrays(table, columns), design, title)

    def estimate(self, table: Table, design: Design, columns: Columns = None, title: str = "Variant") -> dict[str, Any]:
        return _figures(self.validate(table, design, columns, title).best, design)

    def fit(self, table: Table, design: Design, columns: Columns = None) -> Trained:
        with working("Final model"):
            return train(*_arrays(table, columns), design)

    def holdout_figures(self, table: Table, design: Design, columns: Columns, rows: Mask) -> dict[str, Any]:
        """Returns the figures, and `by_sex`, of the people with these rows, from one model fitted on all the others."""
        rows = table.about["person"].isin(table.about["person"][rows]).to_numpy()
        trained, (x, y, people, _) = self.fit(table.take(~rows), design, columns), _arrays(table.take(rows), columns)
        found = HeldOut.of(trained.predict(x), trained.threshold, y, people)
        return _figures(found, design) | {"by_sex": by_sex(table.take(rows), lambda own: _figures(found[own], design))}

    def examine(
        self, table: Table, design: Design, columns: Columns = None, ablations: Mapping[str, Columns] | None = None
    ) -> Findings:
        """Returns the estimate, with each learner, baseline and ablation cross-validated on the same folds."""
        names = list(table.features if columns is None else columns)
        validation = self.validate(table, design, names)
        held_out, varied = validation.best, (ablations or {}) if self.plan.ablations else {}
        results = {
            "version": 1,
            "study": self.plan.study,
            "quick": self.quick,
            "simulated": table.simulated,
            "outcome": table.outcome,
            "classes": table.classes,
            "estimate": _figures(held_out, design),
            "baselines": {name: _figures(each, design) for name, each in baselines(table, design, held_out).items()},
            "by_sex": by_sex(table, lambda rows: _figures(held_out[rows], design)),
            "learners": {name: _figures(each, design) for name, each in validation.each.items()},
            "chosen_in_folds": dict(Counter(trained.learner for _, trained in validation.folds)),
            "ablations": {name: self.estimate(table, design, each, name) for name, each in varied.items()},
            "cohort": cohort(table, names),
            "settings": {each.name: getattr(design, each.name) for each in fields(design)}
            | {"learners": {name: len(learner.settings) for name, learner in design.learners.items()}},
            "seed": design.seed,
            "versions": versions("pandas"),
        }
        results["clears_baselines"] = words.clears_baselines(results)
        return Findings(table, names, design, validation, results)

    def write(self, findings: Findings, *, title: str, about: Mapping[str, Any] = {}) -> str:
        """Writes every file, and returns the answer in plain words.

        `about` overrides fields of the manifest (see `export_trial_model`).
        """
        manifest, onnx = self._export(findings, about)
        with working("Report"):
            page = report(findings, title)
        write_model(self.out / "model", manifest, onnx, card(findings, manifest))
        write_sheet(self.out / "predictions.csv", predictions(findings))
        self.write_results(findings.results, page)
        return words.answer(findings.results)

    def write_results(self, results: Mapping[str, Any], page: str) -> None:
        write_results(self.out, results, page)

    def _export(self, findings: Findings, about: Mapping[str, Any]) -> tuple[TrialManifest, bytes]:
        table = findings.table
        trained = self.fit(table, findings.design, findings.columns)
        onnx, chosen = learner_graph(trained), table.features[findings.columns].iloc[:, trained.columns]
        threshold = trained.threshold if len(table.classes) == 2 else None
        own = {"name": self.plan.name or self.plan.study, "features": tuple(chosen), "threshold": threshold}
        described = table_domain(table) | own | dict(about)
        manifest = export_trial_model(onnx, trained.predict_chosen, chosen.to_numpy(float), described)
        findings.results["model"] = {
            "name": manifest.name,
            "learner": trained.learner,
            "setting": {key: str(value) for key, value in trained.setting.items()},
            "features": len(trained.columns),
            "threshold": threshold,
        }
        return manifest, onnx


def _arrays(table: Table, columns: Columns) -> tuple[Any, Any, Any, int]:
    features = table.features if columns is None else table.features[list(columns)]
    return features.to_numpy(float), table.labels, np.asarray(table.about["person"], str), len(table.classes)


def _figures(held_out: HeldOut, design: Design) -> dict[str, Any]:
    return figures(held_out, resamples=design.resamples, seed=design.seed)
