"""How `learn` finds its posterior: by the quickest method that passes its checks, unless one is named."""

from dataclasses import replace

import numpy as np

from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.core.errors import InferenceError, InputError
from ppl_maint.core.progress import track
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.filtering.learning import VALUE, LearningProgram, RecordedDensity, SweptDensity
from ppl_maint.engine.sampling import mixture
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.gaussian import BATCH, laplace
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import ESS_LIMIT, PARETO_K_LIMIT, Posterior
from ppl_maint.engine.sampling.tasks import Target, posteriors
from ppl_maint.execution.executor import Executor

#: An approximation's draws for each chain in a large problem, where each draw costs a long sweep.
_FEWER_DRAWS = 200
_TRIALS = 128
#: With at most this many multiplications in a pass, a mixture takes seconds, and always checks Laplace.
_LITTLE_WORK = 5000
#: Two posteriors differ if their distribution functions are further apart than this.
_APART = 0.1


def find_posterior(
    program: LearningProgram,
    prepared: PreparedPlant,
    sampling: Sampling,
    choose: bool,
    executor: Executor,
    progress: bool,
) -> Posterior:
    """Return the posterior by the method of `sampling` or, with `choose`, by the quickest that will do."""

    def run(method: str) -> Posterior:
        usual = None if method == "nuts" or program.small else _FEWER_DRAWS
        target = Target(_density, program, prepared, method == "nuts" and program.small)
        with track(f"Learning ({method})", progress) as report:
            job = target, replace(sampling, method=method, draws=sampling.draws or usual)
            (posterior,) = posteriors([job], executor, report)
        return posterior

    def chosen() -> Posterior:
        quick = run("laplace")
        passed = (quick.pareto_k or 0) <= PARETO_K_LIMIT
        if not program.small or (passed and program.work > _LITTLE_WORK):
            return quick
        mixed = _by_mixture(program, prepared, sampling, progress)
        # Laplace's own check cannot see a second peak.
        if passed and (mixed is None or not _differ(quick, mixed)):
            return quick
        return mixed or run("nuts")

    posterior = chosen() if choose and program.evidence is not None else run(sampling.method)
    return posterior.renamed(lambda site: site.removesuffix(VALUE))


def _differ(first: Posterior, second: Posterior) -> bool:
    """Return whether any number is distributed differently in the two, by more than their draws' noise."""
    noise = 2 * np.sqrt(1 / first.least_ess + 1 / second.least_ess)
    for ours, theirs in zip(first.flat().values(), second.flat().values(), strict=True):
        for one, other in zip(
            *(np.sort(each.reshape(len(each), -1).T) for each in (ours, theirs)), strict=True
        ):
            gaps = np.searchsorted(one, one) / len(one) - np.searchsorted(other, one) / len(other)
            if np.abs(gaps).max() > max(_APART, noise):
                return True
    return False


@single_threaded()
def _by_mixture(
    program: LearningProgram, prepared: PreparedPlant, sampling: Sampling, progress: bool
) -> Posterior | None:
    """Return the posterior by adaptive importance sampling, or None unless that passes its checks."""
    density = _density(program, prepared)
    if len(density.start) > mixture.MOST_PARAMETERS:
        return None
    without_history = Density(replace(program, evidence=None), program.engine.device)
    try:
        wide = laplace(without_history.gradient(BATCH), density.start)
    except InferenceError:
        return None
    with track("Learning (mixture)", progress) as report:
        posterior = mixture.by_mixture(density, wide, sampling, report)
    wanted = min(2 * ESS_LIMIT, posterior.statistics["lp"].size / 2)
    passed = (posterior.pareto_k or 0) <= PARETO_K_LIMIT and posterior.least_ess >= wanted
    return posterior if passed else None


def _density(program: LearningProgram, prepared: PreparedPlant, recorded: bool = False) -> Density:
    """Return the posterior's density, with a starting point at which the data are possible.

    The priors' centre may not do, since a life's location there can rule out an early failure.
    """
    engine, swept = program.engine, RecordedDensity if recorded else SweptDensity
    density = Density(program, engine.device) if program.evidence is None else swept(program)
    shifts = np.random.default_rng(0).normal(0, 1.5, (_TRIALS, len(density.start)))
    for candidates in (density.start[None], *([density.start + shifts] if prepared.zeros_vary else [])):
        values = np.nan_to_num(
            density.log_densities(candidates, Sampling.chains), nan=-np.inf, neginf=-np.inf
        )
        if np.isfinite(values.max()):
            density.start = candidates[values.argmax()]
            return density
    if program.evidence is not None:
        prepared.whole_history()
    raise InputError(
        f"The records are impossible in {prepared.plant.source}: a failure or a repair comes before the "
        "`location` of its distribution. Lower that location, or its prior."
    )
