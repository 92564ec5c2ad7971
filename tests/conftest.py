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


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    """No test may leave files in the checkout, or a log handler for the next."""
    monkeypatch.chdir(tmp_path)
    yield
    logging.getLogger("hydro").handlers.clear()
