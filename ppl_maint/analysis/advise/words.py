"""Why a job is advised, in plain words."""

from ppl_maint.core.units import unit_name
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.report.numbers import amount, figure, percent


def why(
    plant: PlantSpec, action: str, part: str, shares: list[float], age: float, avoided: float, shared: bool
) -> str:
    """Return the reason for one job, from what is believed of the part or of what the gauge measures.

    `shares` are the probabilities of that node's states, and `avoided` is the loss that the job alone avoids
    in the next period. `shared` says that other work is advised too.
    """
    failed, worn = shares[-1], sum(shares[1:-1])
    if action == "inspect":
        return f"The chance that {part} is worn or failed is {percent(failed + worn)}, so a reading pays."
    if failed > 0.5:
        sure = "has failed" if failed >= 0.999 else f"has failed, with a probability of {percent(failed)}"
        return f"It {sure}." + (
            f" Left so, it loses {figure(avoided)} in the next period." if avoided > 1e-9 else ""
        )
    node = plant.ageing[part]
    if failed + worn > 0.1:
        reason = f"It is {percent(failed + worn)} likely to be {'worn or ' * (len(shares) > 2)}failed."
    elif node.has_age:
        reason = f"Its age is {amount(round(age, 6))} {unit_name(plant.time_unit) or ''}".strip() + "."
    else:
        reason = f"It is {percent(failed + worn)} likely to be past its first state."
    timed = part in plant.components and plant.components[part].maintenance is not None
    what = " and ".join(["setup"] * bool(plant.setup_cost) + ["stop"] * timed)
    return reason + f" It can share the {what} of the other work." * bool(shared and what)
