import pytest

from edge.daemon.guided import guide
from tests.rigs.guided import then_still, without_bias
from tests.rigs.mosquitto import PATIENCE_S, Mosquitto
from tests.rigs.streams import recording


@pytest.fixture(autouse=True)
def patient_guide(monkeypatch):
    """A busy machine is no silent sensor."""
    monkeypatch.setattr(guide, "SILENCE_S", PATIENCE_S)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def tugs():
    return [then_still(without_bias(recording("gwalk", name)), 5) for name in ("tug1", "tug2")]
