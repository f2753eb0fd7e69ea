"""The options that say how a posterior is computed, and the interval by which it is summarised."""

from ppl_maint.core import limits
from ppl_maint.core.limits import check_choice, check_count, check_number
from ppl_maint.core.options import Options, option

METHODS = ("nuts", "laplace", "svi")
#: The central share of a posterior that every interval holds, and the quantiles at its ends.
INTERVAL = 0.9
ENDS = ((1 - INTERVAL) / 2, (1 + INTERVAL) / 2)


class Sampling(Options, panel="The sampler"):
    """The method by which a posterior is computed, and how much work it does. The seed is the command's."""

    method: str = option("nuts", "NAME")
    """How the posterior is computed: by "nuts" sampling, or by the quick "laplace" or "svi" approximation."""
    chains: int = option(8, "N")
    """The number of chains that the sampler runs."""
    draws: int | None = option(None, "N")
    """The number of draws in each chain. By default it is 500, and up to 2,000 if R-hat or ESS asks for
    more. A large fleet model begins with 250."""
    warmup: int = option(200, "N")
    """The number of draws with which each chain tunes itself before it samples."""
    target_accept: float | None = option(None, "P")
    """The acceptance rate that the sampler aims at. By default it is 0.9, or 0.85 for 300 parameters or more,
    and it is raised after a divergence."""
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("--method", self.method, METHODS, required=True)
        check_count("--chains", self.chains, 1, limits.CHAINS)
        if self.draws is not None:
            check_count("--draws", self.draws, 20, limits.DRAWS)
        check_count("--warmup", self.warmup, 20, limits.DRAWS)
        check_count("--seed", self.seed, 0)
        if self.target_accept is not None:
            check_number("--target-accept", self.target_accept, "between 0 and 1", lambda rate: 0 < rate < 1)
