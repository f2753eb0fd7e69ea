from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data_folder import VARIABLE, data_folder

DATA_FOLDER = pytest.StashKey[Path]()


def pytest_configure(config):
    try:
        config.stash[DATA_FOLDER] = data_folder()
    except NotADirectoryError as error:
        raise pytest.UsageError(str(error)) from None


@dataclass(frozen=True)
class PublicData:
    """A folder of public data. `/` leads to a subfolder or a file. A missing file skips the test."""

    folder: Path

    def __truediv__(self, name):
        __tracebackhide__ = True  # so that the skip is reported at the test
        path = self.folder / name
        if not path.suffix:
            return PublicData(path)
        if not path.is_file():
            pytest.skip(f"{path} is missing. Set {VARIABLE} to the public data; see docs/data.md.")
        return path


@pytest.fixture(scope="session")
def public_data(pytestconfig):
    """The public data sets, which the project does not ship."""
    return PublicData(pytestconfig.stash[DATA_FOLDER])


@pytest.fixture(scope="session")
def make_runs():
    """Runs from columns: of separate lives, or with `series` of successive runs."""
    from ppl_maint.records.runs.runs import Runs

    def make(lower, upper=None, group="all", **columns):
        frame = pd.DataFrame(
            {"lower": lower, "upper": lower if upper is None else upper, "group": group, **columns}
        )
        return Runs.from_frame(frame, recurrent="series" in columns, time_unit="hours")

    return make


@pytest.fixture(scope="session")
def small_log():
    """A simulated log in which the pump wears out, the relay does not, and the valve never fails."""
    from ppl_maint.examples.outage_log import TruePart, simulate_log

    parts = {"pump": TruePart(3.0, 3000, repair_median=20), "relay": TruePart(0.7, 2000, repair_median=4)}
    log = simulate_log(
        ["A", "B", "C"], parts, "2020-01-01", "2025-01-01", np.random.default_rng(1), hours_before=1e5
    )
    check = {"unit": "A", "component": "valve", "type": "planned"}
    check |= {"start": pd.Timestamp("2022-06-01"), "end": pd.Timestamp("2022-06-01 01:00")}
    return pd.concat([log, pd.DataFrame([check])], ignore_index=True)


@pytest.fixture(scope="session")
def small_fit(small_log):
    import ppl_maint

    return ppl_maint.fit(small_log, from_="2020-01-01", to="2025-01-01", progress=False)


@pytest.fixture(scope="session")
def arviz():
    from ppl_maint.engine.sampling.arviz_adapter import _arviz

    return _arviz()
