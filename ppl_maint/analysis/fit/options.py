"""The options of `fit`, and among them those that choose its model."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.core.errors import InputError
from ppl_maint.core.options import Options, option
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.records.tables.options import ReadOptions

if TYPE_CHECKING:
    import torch

    from ppl_maint.programs.lifetime.priors import PriorChoice

#: How many groups are drawn one by one, unless a user asks otherwise.
MOST_PLOTS = 12
#: The choice of life that asks for a search for the model that the records need.
AUTO = "auto"


class ModelOptions(Options, panel="The model"):
    """The model of the lives and the repair times."""

    by: str | None = option(None, "WHAT")
    """What shares parameters: each "component", "unit" or "unit+component", the whole "fleet", or each
    "group" or failure "mode" of a life table. By default it is a log's components if it names any, and
    otherwise its units, and a table's modes if it has any."""
    life: str | Callable[..., Any] | None = option(None, "NAME")
    """The distribution of lives: "weibull" (the default), "weibull3", "exponential" or "lognormal".
    "auto" searches a log for the terms that it needs beside Weibull wear (see docs/fleet-model.md), and is
    the default of study, predict, backtest and rank unless another option names the model. It may
    also be your own Pyro model, as FILE.py:NAME (see docs/guides/own-model.md). In Python it may also be the
    model's function."""
    shape: float | None = option(None, "B")
    """Fix the Weibull shape of every group at this value, and fit only the scale (Weibayes). By default the
    shape is fitted."""
    covariate: str | Sequence[str] | None = option(None, "HEADER", repeatable=True)
    """A column of numbers or labels, in the life table or the asset register, whose effect on life is fitted.
    By default there is none."""
    repair: str | None = option(None, "KIND")
    """What a repair does to a part's age. A "perfect" repair makes the part new (the default for a log), and
    a "minimal" one leaves its age as it was (the default for a table of recurrences). A "kijima1" repair,
    also called "imperfect", removes a share of the age gained since the last repair, and a "kijima2" repair
    removes a share of the whole virtual age."""
    repair_time: str | None = option(None, "NAME")
    """The distribution of repair times: "lognormal" (the default), "weibull", or "none" to leave them out."""
    compare: bool = option(False)
    """Fit every choice of `life`, `repair` and `repair_time` that was not given, and compare the models by
    leave-one-out cross-validation (LOO)."""
    pool: bool = option(True)
    """Let the groups borrow from each other, which steadies those with few failures."""
    prior: "Mapping[str, PriorChoice] | None" = option(None, "NAME=LOW..HIGH", repeatable=True)
    """A parameter's prior, as a 90% range such as shape=1.5..4, or as a pooled answer of the experts such as
    scale=pooled.yaml:QUESTION. By default the priors are weak. In Python it is a dict from parameter to a
    pair (low, high), to "pooled.yaml:QUESTION" or to a Pyro distribution."""
    new_at_start: bool = option(False)
    """Take every part to have been new when the log's window began."""
    planned_renews: bool = option(False)
    """Take a planned outage to renew the component that it names, or else its unit."""
    b_life: float | Sequence[float] | None = option(None, "PERCENT", repeatable=True, panel="The figures")
    """Report the age by which this percentage of new parts have failed. By default B1, B10 and B50 are
    reported."""
    at_age: float | str | Sequence[float | str] | None = option(
        None, "TIME", repeatable=True, panel="The figures"
    )
    """Report the reliability at this age, which is a number in the records' unit or carries its own, as in
    300h, 90d, 6mo or 1y. By default no reliability is reported."""
    device: "str | torch.device" = option("cpu", "NAME", panel="The sampler")
    """The torch device that evaluates the model, such as cuda. In Python it may also be a torch.device."""

    def asks_for_search(self, by_default: bool) -> bool:
        """Return whether the model is to be found from the records, rather than named."""
        named = self.repair is not None or self.shape is not None or self.compare
        if self.life == AUTO and named:
            raise InputError("--life auto finds the model. Leave out --repair, --shape and --compare.")
        return self.life == AUTO or (by_default and self.life is None and not named)


class FitOptions(Options, shares=(ModelOptions, Sampling, ReadOptions, RunOptions)):
    """The options of `fit`."""

    source: Any = option(None, "FILE", positional=True, repeatable=True)
    """An outage log or a life table, as a file, a folder or a zip archive (see docs/files.md). In Python it
    may also be a DataFrame, a list of files or DataFrames, or the result of events()."""
