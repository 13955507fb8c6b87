import os

import pytest
from hypothesis import settings

from tests.rigs.recordings import MissingRecordings, unpack

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_set(tmp_path_factory):
    """`public_set("gwalk")` is the folder of that set."""
    folder = tmp_path_factory.mktemp("public")
    return lambda name: unpack(name, folder)


@pytest.fixture(autouse=True)
def kinegate_home(tmp_path, monkeypatch):
    """No test touches the user's own state, or opens their browser."""
    monkeypatch.setenv("BROWSER", "true")
    monkeypatch.setenv("KINEGATE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    """Under CI=true a skip is a failure, except for want of a recording where the run says that it has none."""
    report = yield
    lacks_recordings = call.excinfo and call.excinfo.errisinstance(MissingRecordings)
    if lacks_recordings and os.environ.get("KINEGATE_WITHOUT_RECORDINGS") == "true":
        return report
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure under CI=true. {report.longrepr[-1]}"
    return report
