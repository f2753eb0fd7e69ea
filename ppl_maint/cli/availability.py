"""The `availability` command."""

from typing import Annotated

from ppl_maint.cli import fitting, plants
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, key_values, library_options, panel
from ppl_maint.cli.plants import question

_policy, _search = panel("The policy, in multiples of a part's mean life"), panel("The search")
_EACH = "NAME=VALUE gives a part or a gate its own value, which may be never. Repeatable."


def availability(
    plant: plants.Plant,
    *,
    out: plants.Out = None,
    horizon: Annotated[float, question("--horizon", "H", "The length of a run, in the plant's time unit.")],
    runs: Annotated[int | None, question("--runs", "N", "1,000 by default.")] = None,
    stronger_links: Annotated[
        float | None,
        question(
            "--stronger-links", "FACTOR", "What changes if each link between failures is so much stronger."
        ),
    ] = None,
    log_runs: Annotated[
        int | None, question("--log-runs", "N", "Runs in the simulated outage log of --out; 1 by default.")
    ] = None,
    opportunistic: Annotated[
        list[str] | None,
        _policy(
            "--opportunistic", "A1", f"When a failure costs output, maintain idle parts this old. {_EACH}"
        ),
    ] = None,
    age_limit: Annotated[
        list[str] | None,
        _policy("--age-limit", "A2", f"Maintain a running part this old, once it can be spared. {_EACH}"),
    ] = None,
    search: Annotated[
        str | None, _search("--search", "HOW", "grid or free: seek whichever of A1 and A2 is not given.")
    ] = None,
    opportunistic_grid: Annotated[
        str | None, _search("--opportunistic-grid", "LIST", "Values of A1, such as 0.1,0.5,1,never.")
    ] = None,
    age_limit_grid: Annotated[str | None, _search("--age-limit-grid", "LIST", "Values of A2.")] = None,
    goal: Annotated[str | None, _search("--goal", "NAME", "availability (default) or cost.")] = None,
    seed: fitting.Seed = 0,
    scheduler: fitting.Scheduler = None,
    checkpoint: fitting.Checkpoint = None,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a plant with standby, part load and planned maintenance, from event to event."""
    options = library_options(locals())
    for name in ("opportunistic", "age_limit"):
        if name in options:
            options[name] = _by_name(options[name], f"--{name.replace('_', '-')}")
        if f"{name}_grid" in options:
            options[f"{name}_grid"] = [_number(each) for each in options[f"{name}_grid"].split(",")]

    from ppl_maint.analysis.availability.run import availability as run
    from ppl_maint.cli.availability_output import print_availability

    result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    print_availability(result, out)


def _by_name(items: list[str], flag: str) -> dict[str, float | str]:
    given = key_values([item if "=" in item else f"*={item}" for item in items], f"{flag} NAME=VALUE")
    return {name: _number(value) for name, value in given.items()}


def _number(text: str) -> float | str:
    """The library says what is wrong with a word."""
    try:
        return float(text)
    except ValueError:
        return text
