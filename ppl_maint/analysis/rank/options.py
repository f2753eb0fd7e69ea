"""The options of `rank`."""

from typing import Any

from ppl_maint.analysis.fit.options import FitOptions
from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.analysis.study.options import DecisionOptions, check_confidence
from ppl_maint.core.limits import check_choice, check_number, check_positive
from ppl_maint.core.options import Options, option
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.records.tables.sources import Source
from ppl_maint.risk.fmea.options import Thresholds, UsualCosts


class Settings(Options, panel="Risk and criticality"):
    """How risk is measured, and what makes a part critical. The thresholds are those of Pariaman et al."""

    acceptable_risk: float | None = option(None, "COST")
    """The risk that the risk index divides by, such as a year's maintenance budget. By default it is the
    cost of repairs, with failures counted as `risk` counts them."""
    critical_severity: float = option(6, "SCORE")
    """A part is critical if its severity is at least this."""
    critical_occurrence: float = option(6, "SCORE")
    """A part is critical if its occurrence is at least this."""
    critical_risk_index: float = option(0.8, "SHARE")
    """A part is critical if its risk index is above this."""
    risk: str = option("probability", "KIND")
    """What a failure's cost is multiplied by: its "probability", as in the paper, or its "frequency"."""
    horizon: float = option(COMMON_YEAR, "TIME")
    """The operating time that a risk is for, such as 90d or a bare number of hours."""
    confidence: float = option(DecisionOptions.confidence, "P")
    """How probable wear-out must be before a part's task is to replace it early."""
    usual: UsualCosts = UsualCosts()
    seed: int = RunOptions.seed

    def __post_init__(self) -> None:
        check_choice("--risk", self.risk, ("probability", "frequency"), required=True)
        check_positive("--acceptable-risk", self.acceptable_risk)
        check_positive("--horizon", self.horizon or 0)
        numbers = {name: value for name, value in vars(self.usual).items() if value is not None}
        numbers |= {f"critical_{name}": value for name, value in self.thresholds._asdict().items()}
        for name, value in numbers.items():
            check_number(f"--{name.replace('_', '-')}", value, "a number, zero or more", lambda n: n >= 0)
        check_confidence(self.confidence)

    @property
    def thresholds(self) -> Thresholds:
        """The severity, occurrence and risk index that make a part critical."""
        return Thresholds(self.critical_severity, self.critical_occurrence, self.critical_risk_index)


class RankOptions(Options, panel="Outage records", shares=(Settings, UsualCosts, FitOptions)):
    """The FMEA, and the tables that go with it."""

    source: Any = option(None, "FILE", positional=True)
    """An FMEA, as a CSV, TSV, xlsx or Parquet file, or steam-unit, which is an illustrative example. In
    Python it may also be a DataFrame."""
    records: Any = option(None, "FILE")
    """An outage log or a life table that names the parts, whose lives are then fitted. By default the FMEA's
    own figures are used. In Python it may also be a DataFrame, or the result of events()."""
    posterior: Any = option(None, "PATH")
    """The folder of a fit or a study, or a fitted plant, to use in place of `records`. By default there is
    none. In Python it may also be a Fit, a Study or a Plant."""
    readings: "Source | None" = option(None, "FILE", panel="Condition readings")
    """A table of part, date and value, for the trends of monitored parts. By default only the FMEA's own
    readings are used. In Python it may also be a DataFrame."""
