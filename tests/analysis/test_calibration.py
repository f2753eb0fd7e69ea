import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCRIPT = Path(__file__).parents[2] / "experiments" / "calibration.py"


@pytest.mark.slow
def test_ninety_percent_intervals_cover_the_truth_ninety_percent_of_the_time():
    check_one_log = runpy.run_path(str(SCRIPT))["check_one_log"]
    checks = pd.concat(check_one_log("perfect", seed, components=50) for seed in range(2))
    assert len(checks) == 400
    for _, covered in [("all", checks["covered"]), *checks.groupby("parameter")["covered"]]:
        assert covered.mean() == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / len(covered)))
