"""A horizon on the calendar."""

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import HORIZON_YEARS
from ppl_maint.core.units import MEAN_YEAR, parse_time, split_time


def shifted(moment: pd.Timestamp, horizon: str | float, times: int = 1) -> pd.Timestamp:
    """Return the moment so many horizons later. Whole months and years follow the calendar."""
    hours = parse_time(horizon, "hours", "--horizon")
    if not 1 / 3600 <= hours <= HORIZON_YEARS * MEAN_YEAR:
        raise InputError(
            f"--horizon must be from a second to {HORIZON_YEARS} years for a log, not {horizon}."
        )
    number, unit = split_time(horizon, "--horizon")
    months = number * {"months": 1, "years": 12}.get(unit or "", 0)
    if months and months.is_integer():
        return moment + pd.DateOffset(months=int(months) * times)
    return moment + pd.Timedelta(seconds=round(3600 * hours) * times)
