"""The main job, on a bundled simulated log."""

from dataclasses import replace
from os import PathLike

from ppl_maint.analysis.study import study
from ppl_maint.analysis.study_result import Study
from ppl_maint.bundled import bundled
from ppl_maint.report.files import check_folder
from ppl_maint.simulation.demo_plant import PARTS


def demo(*, out: str | PathLike[str] | None = None, seed: int = 0, progress: bool = True) -> Study:
    """Study a simulated log with known parameters, in which three parts wear out and three do not.

    Args:
        out: A folder for the report, the tables and the posterior.
    """
    if out is not None:
        check_folder(out)
    log, costs = bundled("simulated-outages.csv"), bundled("simulated-costs.csv")
    result = study(log, costs=costs, from_="2015-01-01", to="2025-01-01", seed=seed, progress=progress)
    truth = {name: (part.shape, part.scale) for name, part in PARTS.items()}
    result = replace(result, _findings=replace(result._findings, truth=truth))
    if out is not None:
        result.save(out)
    return result
