"""The `compare` command."""

from typing import Annotated

from ppl_maint.cli import fitting, plants, policies
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.plants import computation, question


def compare(
    plant: plants.Plant,
    *,
    out: plants.Out = None,
    policy: Annotated[list[str], question("--policy", "P", "A policy from the list above. Repeatable.")],
    periods: Annotated[int, question("--periods", "N", "The length of a run.")],
    runs: Annotated[int | None, question("--runs", "N", "Runs of each policy; 1,000 by default.")] = None,
    discount: policies.Discount = None,
    protocol: Annotated[
        str | None,
        question("--protocol", "NAME", "closed-loop (default), or published: that of Abushanap (2013)."),
    ] = None,
    bound: Annotated[
        bool, question("--bound", "", "Give the lower bound on any policy's cost, as the planner does.")
    ] = False,
    tuning_runs: Annotated[
        int | None,
        computation("--tuning-runs", "N", "For each value tried; by default --runs / 4, from 100 to 2,000."),
    ] = None,
    chunk: Annotated[
        int | None, computation("--chunk", "N", "Runs in memory at a time. It does not change the result.")
    ] = None,
    method: plants.Method = None,
    memory: plants.Memory = None,
    device: plants.Device = None,
    dtype: plants.Dtype = None,
    seed: fitting.Seed = 0,
    scheduler: fitting.Scheduler = None,
    checkpoint: fitting.Checkpoint = None,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate maintenance policies side by side, on the same random failures."""
    options = library_options(locals())

    from ppl_maint.analysis.compare.run import compare as run
    from ppl_maint.cli.comparison_output import print_comparison

    with policies.own_prints_aside():
        result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    print_comparison(result, out)
