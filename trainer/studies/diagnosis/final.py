"""The model that is fitted on everyone: its export, and its predictions beside the held-out ones."""

import pandas as pd

from protocols.manifest import TrialManifest
from protocols.samples import Floats
from trainer.cohorts.table import Table
from trainer.export import export_trial_model, table_domain
from trainer.learn.onnx_graph import to_graph
from trainer.learn.super_learner import Fitted
from trainer.learn.validation import Predictions


def export(name: str, fitted: Fitted, features: pd.DataFrame, table: Table) -> tuple[TrialManifest, bytes]:
    onnx, chosen = to_graph(fitted), features.iloc[:, fitted.columns]
    about = table_domain(table) | {"name": name, "features": tuple(chosen), "threshold": fitted.threshold}
    return export_trial_model(onnx, fitted.predict_chosen, chosen.to_numpy(), about), onnx


def predictions(table: Table, held_out: Predictions, fitted: Fitted, x: Floats) -> dict[str, list[object]]:
    """Returns the columns of predictions.csv, with a row for each of the table's."""
    probability = fitted.predict_proba(x)[:, 1]
    return {
        "person": table.about["person"].tolist(),
        "truth": [table.classes[label] for label in table.labels],
        "held_out_probability": held_out.probability.round(6).tolist(),
        "held_out_label": [table.classes[label] for label in held_out.y_pred.tolist()],
        "final_probability": probability.round(6).tolist(),
        "final_label": [table.classes[label] for label in (probability >= fitted.threshold).tolist()],
    }
