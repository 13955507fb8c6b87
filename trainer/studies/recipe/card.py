"""The card that travels with a model."""

from textwrap import fill

from protocols.manifest import TrialManifest
from trainer.report import page
from trainer.studies.recipe import words
from trainer.studies.recipe.findings import Findings

MAX_LISTED_FEATURES = 40  # More would bury the card. The manifest has them all.
LIMITS = "The figures come from one cohort, and hold only for people, sensors and tests like its own."
CLASS_LIMITS = "The model puts anyone in one of its classes, and its probability is not a person's risk."


def card(findings: Findings, manifest: TrialManifest) -> str:
    results = findings.results
    figures = [text(words.answer(results)), page.markdown(words.comparison(results)), text(words.method(results))]
    sections = {
        "Figures": "\n\n".join(figures),
        "Features": features(manifest),
        "Limits": text(f"{LIMITS} {CLASS_LIMITS if results['classes'] else ''}"),
        **findings.card,
    }
    return assembled(results, manifest, sections)


def assembled(results: words.Results, manifest: TrialManifest, sections: dict[str, str]) -> str:
    """Returns a model card: what the model is for, then these sections of Markdown, then the data and its terms."""
    terms = words.cohort(results), results["cohort"]["credit"] or words.NO_CREDIT, page.provenance(results)
    blocks = [
        *(f"# {manifest.name}", text(page.NOTICE), text(_use(results, manifest))),
        *(f"## {heading}\n\n{body}" for heading, body in sections.items()),
        *("## Data and terms", *map(text, terms)),
    ]
    return "\n\n".join(blocks) + "\n"


def features(manifest: TrialManifest, most: float = MAX_LISTED_FEATURES) -> str:
    if len(manifest.features) > most:
        return f"It uses {len(manifest.features):,}. manifest.json lists each, with its median and range in training."
    rows = [
        [name, f"{typical:.3g}", f"{low:.3g} to {high:.3g}"]
        for name, typical, (low, high) in zip(manifest.features, manifest.typical, manifest.domain.ranges, strict=True)
    ]
    return page.markdown([["Feature", "Median", "Range in training"], *rows])


def text(paragraph: str) -> str:
    """Returns any text, as one paragraph of Markdown."""
    return fill(page.literal(paragraph), 120, break_long_words=False, break_on_hyphens=False)


def _use(results: words.Results, manifest: TrialManifest) -> str:
    classes, domain = words.quoted_classes(results), manifest.domain
    if manifest.threshold:
        use = f"It gives the probability of {classes[1]} rather than {classes[0]}, and says {classes[1]} from "
        use += f"{manifest.threshold:.2f} up."
    else:
        use = f"It says the likeliest of {words.listed(classes)}." if classes else f"It predicts {manifest.outcome}."
    if trials := ", ".join(f"{count} × {test}" for test, count in manifest.trials.items()):
        use += f" One score takes these trials: {trials}."
    if domain.placement:
        use += f" It was trained on the {' and '.join(domain.sensors)} at the {domain.placement.replace('_', ' ')}."
    return use
