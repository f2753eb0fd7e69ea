"""The `advise` command."""

from pathlib import Path
from typing import Annotated

from ppl_maint.cli import fitting, plants, policies, reading
from ppl_maint.cli.advice_output import print_advice
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.plants import question


def advise(
    plant: plants.Plant,
    history: Annotated[Path, plants.HISTORY],
    out: plants.Out = None,
    policy: Annotated[
        str | None, question("--policy", "P", "From the list above; planner by default, if there are costs.")
    ] = None,
    periods: Annotated[
        int | None, question("--periods", "N", "How long the plant is to run on; for good by default.")
    ] = None,
    discount: policies.Discount = None,
    draws: plants.Draws = None,
    method: plants.Method = None,
    memory: plants.Memory = None,
    device: plants.Device = None,
    dtype: plants.Dtype = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    seed: fitting.Seed = 0,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Say what to replace or inspect now, why, and what the next best choice is."""
    options = library_options(locals())

    from ppl_maint.analysis.advise.run import advise as run

    with policies.own_prints_aside():
        result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    print_advice(result, out)
