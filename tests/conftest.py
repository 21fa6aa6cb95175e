import csv
import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from pyomo_mewcp.runtime import _compiling, _jit, _threads
from pyomo_mewcp.search import _exhaustive

_threads.NUMPY_ERRORS = "warn"
# No result may depend on what is in the kernel cache.
_compiling._STOPS_AT_LIMIT = _compiling._use_child = False
threadpool_limits(1)  # on small matrices, more threads only spin


@pytest.fixture(autouse=True)
def kernels_at_every_size(request, monkeypatch):
    """Small cases stand for large ones."""
    if not request.node.get_closest_marker("as_installed"):
        monkeypatch.setattr(_exhaustive, "_MOST_BINARIES", -1)
        monkeypatch.setattr(_jit, "_FEW_VARIABLES", -1)


@pytest.fixture(scope="session")
def public():
    """The public benchmark files by stem: the path, and the known value."""
    folder = os.environ.get("MEWCP_INSTANCES")
    if not folder:
        pytest.skip("MEWCP_INSTANCES is not set")
    with open(Path(folder) / "optima.csv") as file:
        rows = list(csv.DictReader(file))
    return {
        Path(row["file"]).name.removesuffix(".txt").removesuffix(".dat"): (
            Path(folder) / row["file"],
            float(row["value"]),
        )
        for row in rows
    }


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """With MEWCP_NO_SKIPS set, a skip whose reason names one of its words is a failure."""
    report = (yield).get_result()
    words = os.environ.get("MEWCP_NO_SKIPS", "").lower().split()
    if report.skipped and any(word in str(report.longrepr[-1]).lower() for word in words):
        report.outcome, report.longrepr = "failed", f"must not be skipped: {report.longrepr[-1]}"
