import logging

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="also run the long tests")


def pytest_configure(config):
    config.addinivalue_line("markers", "full: a long test, which only --full runs")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        items[:] = [item for item in items if not item.get_closest_marker("full")]


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    """No test may leave files in the checkout, or a log handler for the next."""
    monkeypatch.chdir(tmp_path)
    yield
    logging.getLogger("hydro").handlers.clear()
