"""The search takes no more deterministic time than `effort.json` has recorded.

That time is counted and not measured, so the test does not depend on the machine. One case can
swing by a factor of two with any change to the order of the search, but the mean of all does not.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from effort_cases import CASES, problem_of

from pyomo_mewcp import solve

pytestmark = pytest.mark.thorough

RECORDED = json.loads((Path(__file__).parent / "effort.json").read_text())


@pytest.mark.as_installed
def test_the_deterministic_time_has_not_grown():
    ratios = {}
    for case in CASES:
        result, recorded = solve(problem_of(case), method="search"), RECORDED[case]
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(recorded["objective"]),
        )
        ratios[case] = (result.work + 0.02) / (recorded["deterministic time"] + 0.02)
    assert max(ratios.values()) < 3, ratios
    assert np.exp(np.log(list(ratios.values())).mean()) < 1.15, ratios
