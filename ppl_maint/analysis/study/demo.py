"""The `demo` function: a study of a bundled simulated log, and a short comparison of policies on a plant."""

from dataclasses import replace
from os import PathLike

from ppl_maint.analysis.compare.run import compare
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.analysis.study.options import DemoOptions
from ppl_maint.analysis.study.result import STUDY_FILES, Study
from ppl_maint.analysis.study.run import study
from ppl_maint.core.bundled import bundled
from ppl_maint.examples.demo_plant import PARTS

#: The policies that are compared, and what the report says of each.
POLICIES = {
    "none": "Never acts.",
    "block:3": "Replaces every component each 3 years, and whatever is known to have failed.",
    "scp:0.5": "Replaces suspect gauges, and suspect components until output is at least 50% likely.",
    "planner:0.05": "Replaces whatever lowers the expected cost, by a quick plan.",
}
_PERIODS, _RUNS = 50, 64


@command(STUDY_FILES, DemoOptions)
def demo(
    *, out: str | PathLike[str] | None = None, force: bool = False, seed: int = 0, progress: bool = True
) -> Study:
    """Study a simulated log with known parameters, in which three parts wear out and three do not.

    Returns:
        A Study, whose `policy_comparison` is a second example: a few policies on the bundled thermal plant.

    Example:
        >>> sum(advice.best.interval is not None for advice in ppl_maint.demo().advice)
        3
    """
    check_out(
        dict.fromkeys(("posterior.nc", "repair_time.nc", "parameters.csv", "episodes.csv", "rows.csv"), True)
    )
    log, costs = bundled("simulated-outages.csv"), bundled("simulated-costs.csv")
    result = study(log, costs=costs, from_="2015-01-01", to="2025-01-01", seed=seed, progress=progress)
    truth = {name: (part.shape, part.scale) for name, part in PARTS.items()}
    plant = bundled("thermal.yaml")
    compared = compare(plant, list(POLICIES), periods=_PERIODS, runs=_RUNS, seed=seed, progress=progress)
    findings = replace(result._findings, truth=truth, policy_meanings=POLICIES)
    return replace(result, _findings=findings, policy_comparison=compared)
