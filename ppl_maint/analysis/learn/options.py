"""The options of `learn`."""

from collections.abc import Mapping, Sequence
from typing import Any

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.records.tables.options import Moment


class LearnOptions(Options, panel="The model", shares=(Sampling, PlantOptions, ModelOptions)):
    """What is learned, and from what."""

    unknown: str | Sequence[str] | None = option(None, "NAME", repeatable=True)
    """A further parameter to learn, with a weak prior about its value in the plant. It is a path, or a
    pattern such as '*.life.mean'. By default only the plant's own unknowns are learned or, if it has none,
    its lives. In Python it may also be a list."""
    prior: Mapping[str, Any] | None = option(None, "NAME=LOW..HIGH", repeatable=True)
    """The prior of a path or a pattern, as a 90% range such as pump.life.mean=5..40, or as a pooled answer of
    the experts, pooled.yaml:QUESTION. By default the plant gives the priors. In Python it is a dict from path
    to a pair (low, high), to "pooled.yaml:QUESTION" or to a Pyro distribution."""
    records: Any = option(None, "FILE", panel="Outage records")
    """An outage log or a life table whose groups are named as parts of the plant. By default only the history
    is used. In Python it may also be a DataFrame, or the result of events()."""
    from_: Moment | None = option(None, "DATE", panel="Reading the table")
    """The start of the time that the records and a dated history cover, such as 2024 or 2024-03-31. By
    default each one's own dates decide. In Python it may also be a date or a datetime."""
    to: Moment | None = option(None, "DATE", panel="Reading the table")
    """The end of the time that the records and a dated history cover, which is not itself included. By
    default each one's own dates decide. In Python it may also be a date or a datetime."""
    method: str = option("auto", "NAME", panel="The sampler")
    """How the posterior is computed: by "nuts" sampling, by the quick "laplace" or "svi" approximation, or
    "auto". For records alone "auto" is NUTS. With a history it is Laplace and, if that fails its checks
    and the problem is small, importance sampling from a mixture and then NUTS."""
