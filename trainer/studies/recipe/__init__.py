"""What a study needs beyond its features and its models. A whole study is:

    from trainer.studies.recipe import Learner, Run, evaluate

    def run(data, out, plan, *, quick, jobs, cluster):
        study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
        table = study.load(data, kind="classes")    # Or "two", or "number" (ordinal too). Or make a Table yourself.
        learners = {
            "logistic": Learner(
                make_pipeline(SelectKBest(), LogisticRegression(class_weight="balanced")),
                {"selectkbest__k": [30, 100], "logisticregression__C": [0.01, 0.1]},
            ),
            "forest": Learner(RandomForestClassifier(class_weight="balanced")),
        }
        design = study.design(learners, folds=5, repeats=5)    # folds=None leaves one person out. See `Design`.
        findings = study.examine(table, design, columns=movement, ablations={"gyroscope alone": gyroscope})
        add_importance(findings, {"gyroscope": gyroscope})     # Held-out permutation importance.
        findings.results["mine"] = ...                         # Into results.json.
        findings.sections["Mine"] = [page.paragraph(...)]      # Into report.html.
        findings.card["Mine"] = "Markdown."                    # Into the card.
        return study.write(findings, title="My study")         # Fits on everyone, and checks the ONNX graph.

Medians, z-scores, a pipeline's steps, the grid, the choice among learners and the threshold are all fitted inside each
training fold, so a pipeline needs no imputer or scaler. Selectors that begin it decide the exported columns.
`learn/learner_graph.py` says what exports; `Svm` stands in for `SVC`. Every learner is also reported by itself.

People are split and resampled, however many rows each has. `study.estimate(table, design, columns)` gives the figures
of a side question, `study.holdout_figures(table, design, columns, rows)` those of people who were locked away, and
`table.take(rows)` a part of the cohort. `explain` gives a fitted model's SHAP values.
`findings.validation` has each fold's model and every prediction.
"""

from trainer.learn.learner_graph import learner_graph
from trainer.learn.learners import Learner, Trained
from trainer.learn.nested import Design
from trainer.learn.svm import Svm
from trainer.studies.recipe.evaluation import evaluate, evaluate_table
from trainer.studies.recipe.explanation import explain
from trainer.studies.recipe.findings import Findings
from trainer.studies.recipe.importance import add_importance
from trainer.studies.recipe.run import Run
