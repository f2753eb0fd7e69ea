"""Which of the published results for the multi-state blower can be reproduced?

The plant and the published figures are from Z. Dahia, A. Bellaouar and J.-P. Dron (2021), "Maintenance
Evaluation and Optimization of a Multi-State System Based on a Dynamic Bayesian Network", Management and
Production Engineering Review 12(3), 3-14, doi:10.24425/mper.2021.138526.

The paper gives no time step and no wiring of the blower. Here a step is one hour, and each part acts once.
A figure is reproduced if the recomputed one is within half a unit of its last printed digit.

    python experiments/blower.py [--out DIR]

The curves here are exact. docs/guides/variants.md simulates the three kinds of repair with one command.
"""

import argparse
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import cast

import pandas as pd
from matplotlib.figure import Figure

import ppl_maint
from ppl_maint import Plant

REPAIRS = ("perfect", "imperfect", "none")
#: Where an imperfect repair leaves a part: perfect, ds1 or ds2.
IMPERFECT = [0.6, 0.3, 0.1]
SYSTEMS = ("chucks_subsystem", "blower")
HOURS, DIAGNOSED_AT = 650, 100

#: Table 5, as (normal, fault): a row for each state of the chucks, and a column for each of the furnace.
TABLE_5: list[list[tuple[float, float]]] = [
    [(1, 0), (0.95, 0.05), (0.92, 0.08), (0, 1)],
    [(0.96, 0.04), (0.912, 0.088), (0.8832, 0.1168), (0, 1)],
    [(0.925, 0.075), (0.8788, 0.1212), (0.851, 0.149), (0, 1)],
    [(0, 1), (0, 1), (0, 1), (0, 1)],
]
#: Node, repair, hour, and the availability with its printed decimals. "About 0" is read as 0.0.
POINTS = [
    ("chucks_subsystem", "perfect", 450, 0.7113, 4),
    ("chucks_subsystem", "imperfect", 450, 0.70, 2),
    ("chucks_subsystem", "none", 550, 0.0, 1),
    ("blower", "perfect", 650, 0.42, 2),
    ("blower", "imperfect", 650, 0.37, 2),
    ("blower", "none", 400, 0.0, 1),
]
#: As in the abstract and the conclusion. The section on diagnosis has the blowing wheel third, by a slip.
RANKING = ("chucks", "furnace", "wheel", "plc")
#: P(blower fault), at no stated time or repair, before and as those parts' rates rise by 10% in turn.
STEPS = (0.4236, 0.4355, 0.4406, 0.4439, 0.4465)
#: With imperfect repair, this hour fits those steps best. It is not in the paper.
FITTED_HOUR = 292
REPRODUCED = "reproduced"


def blower(repair: str = "perfect", jumps: str = "one") -> Plant:
    """The bundled plant with one of the `REPAIRS`. With `jumps="any"` it runs in continuous time."""
    plant = Plant.load("blower")
    if repair == "imperfect":
        plant = plant.with_values({f"{part}.repair.to": IMPERFECT for part in plant.components})
    keys = plant.to_dict()
    del keys["format"]
    if repair == "none":
        keys["components"] = {name: part | {"repair": None} for name, part in keys["components"].items()}
    keys["jumps"] = jumps
    return Plant(**keys)


def verdict(published: float, recomputed: float, decimals: int) -> str:
    # Exactly half a unit passes: 0.12125 is printed 0.1212.
    if abs(published - recomputed) <= 0.5 * 10**-decimals + 1e-12:
        return REPRODUCED
    shared = [place for place in range(1, decimals) if round(published, place) == round(recomputed, place)]
    return f"NO (same to {10 ** -max(shared):g})" if shared else "NO"


def gate_table() -> pd.DataFrame:
    """Each row of Table 5 is a unit whose chucks and furnace were seen in those states."""
    plant = blower().with_values({f"{part}.initial": [0.25] * 4 for part in ("chucks", "furnace")})
    seen = pd.DataFrame(
        product(plant.states("chucks"), plant.states("furnace")), columns=["chucks", "furnace"]
    )
    result = ppl_maint.diagnose(plant, seen.assign(unit=seen.index, period=0), node="chucks_subsystem")
    rows = []
    for unit, published in enumerate(cell for row in TABLE_5 for cell in row):
        recomputed = result.marginals("chucks_subsystem", str(unit)).iloc[0].tolist()
        verdicts = {verdict(published[state], recomputed[state], 4) for state in (0, 1)}
        rows.append((f"{published[1]:.4f}", recomputed[1], min(verdicts - {REPRODUCED}, default=REPRODUCED)))
    return seen.join(pd.DataFrame(rows, columns=["published", "recomputed", "verdict"]))


def curves(jumps: str = "one") -> dict[str, pd.DataFrame]:
    """Availability by hour under each kind of repair. With none, it is what the paper calls reliability."""
    return {
        repair: ppl_maint.forecast(
            blower("imperfect" if repair == "imperfect" else "perfect", jumps),
            periods=HOURS + 1,
            node=SYSTEMS,
            repair=repair != "none",
        ).availability()
        for repair in REPAIRS
    }


def curve_points(availability: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for node, repair, hour, published, decimals in POINTS:
        value = availability[repair].loc[hour, node]
        printed = f"{published:.{decimals}f}" if published else "about 0"
        rows.append((node, repair, hour, printed, value, verdict(published, value, decimals)))
    return pd.DataFrame(rows, columns=["node", "repair", "hour", "published", "recomputed", "verdict"])


def diagnosis() -> pd.DataFrame:
    """Each part's probability of a fault at 100 h, before and after a fault of the blower is supposed."""
    causes = {}
    for repair in REPAIRS:
        plant = blower(repair)
        result = ppl_maint.diagnose(plant, suppose="blower", at=DIAGNOSED_AT, node=list(plant.components))
        causes[repair] = cast(pd.DataFrame, result.causes).set_index("node")[["prior", "posterior"]]
    return pd.concat(causes, axis=1, names=["repair", None])


def rankings(causes: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for repair in REPAIRS:
        first = tuple(causes[repair, "posterior"].nlargest(len(RANKING)).index)
        same_parts = "NO (same four parts)" if set(first) == set(RANKING) else "NO"
        rows.append((repair, " ".join(first), REPRODUCED if first == RANKING else same_parts))
    return pd.DataFrame(rows, columns=["repair", "recomputed", "verdict"])


def cumulative_steps(repair: str, hour: int = DIAGNOSED_AT) -> pd.DataFrame:
    """The paper's sensitivity: each row raises one more failure rate by 10%, and keeps those above raised."""
    plant, rows = blower(repair), []
    for part, published in zip((None, *RANKING), STEPS, strict=True):
        if part:
            path = f"{part}.base_rate"
            plant = plant.with_values({path: 1.1 * cast(float, plant.parameters[path].value)})
        result = ppl_maint.diagnose(plant, suppose="blower", at=hour, node="blower")
        fault = result.marginals("blower").loc[hour, "unavailable"]
        rows.append(
            (repair, hour, part or "nothing", f"{published:.4f}", fault, verdict(published, fault, 4))
        )
    return pd.DataFrame(rows, columns=["repair", "hour", "raised", "published", "recomputed", "verdict"])


def sensitivity() -> pd.DataFrame:
    """P(blower fault) at 100 h with perfect repair, as each failure rate alone changes."""
    result = ppl_maint.diagnose(blower(), suppose="blower", at=DIAGNOSED_AT, sensitivity="blower")
    effects = cast(pd.DataFrame, result.sensitivity)
    rates = effects[effects["parameter"].str.endswith(".base_rate")]
    return pd.DataFrame(
        {
            "part": rates["parameter"].str.removesuffix(".base_rate"),
            "derivative": rates["derivative"],
            "at -10%": rates["lower"],
            "at +10%": rates["higher"],
            "rise by step": rates["higher"] - rates["probability"],
            "by autograd": 0.1 * rates["value"] * rates["derivative"],
        }
    )


def draw(availability: Mapping[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(9.6, 4.2), layout="constrained")
    colours = dict(zip(REPAIRS, ("#1f6fb2", "#d1620a", "#52606d"), strict=True))
    for place, node in enumerate(SYSTEMS, 1):
        panel = figure.add_subplot(1, 2, place)
        for repair, colour in colours.items():
            label = "No repair (reliability)" if repair == "none" else f"{repair.capitalize()} repair"
            panel.plot(availability[repair][node], color=colour, label=label)
        for name, repair, hour, published, _ in POINTS:
            if name == node:
                panel.plot(hour, published, "o", color=colours[repair], fillstyle="none", clip_on=False)
        panel.set(xlabel="Hours", ylabel="Availability", xlim=(0, HOURS + 20), ylim=(0, 1))
        panel.set_title(node.replace("_", " ").capitalize(), loc="left")
        panel.spines[["top", "right"]].set_visible(False)
    panel.plot([], "ko", fillstyle="none", label="Published by Dahia et al. (2021)")
    figure.legend(*panel.get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=4)
    return figure


def show(title: str, table: pd.DataFrame, index: bool = False) -> None:
    print(f"{title}\n{table.to_string(index=index, float_format='{:.6f}'.format)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="a folder for the picture of the curves")
    out = parser.parse_args().out
    print("The blower of Dahia, Bellaouar and Dron (2021): published and recomputed\n")
    availability, causes = curves(), diagnosis()
    comparisons = {
        "Table 5: P(fault) of the chucks subsystem": gate_table(),
        "Availability, with one jump a step as in the paper": curve_points(availability),
        "Availability in continuous time": curve_points(curves("any")),
        f"Ranking at {DIAGNOSED_AT} h, published as {' '.join(RANKING)}": rankings(causes),
        "P(blower fault) as rates rise by 10% in turn": pd.concat(map(cumulative_steps, REPAIRS)),
        "The same at a fitted hour that is not in the paper": cumulative_steps("imperfect", FITTED_HOUR),
    }
    for title, table in comparisons.items():
        show(title, table)
    show(f"P(fault) of each part at {DIAGNOSED_AT} h, and given a fault of the blower", causes, index=True)
    show(f"P(blower fault) at {DIAGNOSED_AT} h with perfect repair, one rate at a time", sensitivity())

    print("Reproduced, and which figures are not")
    for title, table in comparisons.items():
        missed = table[table["verdict"] != REPRODUCED]
        print(f"{len(table) - len(missed):4} of {len(table):<2}  {title}")
        if len(missed) < len(table):
            for _, row in missed.drop(columns=["recomputed", "verdict"]).iterrows():
                print(f"{'':12}  not: {', '.join(f'{key} {value}' for key, value in row.items())}")
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        draw(availability).savefig(out / "blower.png", dpi=130)
        print(f"\nPicture: {out / 'blower.png'}")


if __name__ == "__main__":
    main()
