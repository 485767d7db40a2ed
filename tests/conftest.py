import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import solvers
from csgui.instruments import SIMULATIONS
from csgui.settings.origins import ORIGINS
from solvers.priors import PRIORS

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
threadpool_limits(1)  # tests run side by side, where BLAS's threads only fight
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The public test files; docs/development.md lists them."""
    folder = os.environ.get("CSGUI_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CSGUI_TEST_DATA does not name the folder of public test files")
    return Path(folder)


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test sees the user's preferences, or another test's plugins."""
    monkeypatch.setenv("CSGUI_HOME", str(tmp_path / "home"))
    tables = solvers.METHODS, PRIORS, SIMULATIONS, ORIGINS
    copies = list(map(dict, tables))
    yield
    for table, built_in in zip(tables, copies, strict=True):
        table.clear()
        table.update(built_in)
