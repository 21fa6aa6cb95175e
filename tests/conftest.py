import csv
import os
from pathlib import Path

import pytest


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
