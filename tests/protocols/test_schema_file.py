import json
from pathlib import Path

from jsonschema import Draft202012Validator

from protocols.events import event_json_schema


def test_the_published_schema_is_valid_and_current():
    published = json.loads((Path(__file__).parents[2] / "docs" / "event.schema.json").read_text())
    Draft202012Validator.check_schema(published)
    assert published == event_json_schema(), "run `make schema`"
