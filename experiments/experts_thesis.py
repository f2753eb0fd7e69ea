"""Which of the published scores of two experts can be reproduced?

The example and the published figures are from Zulkarnain (2000), "Optimal policy for preventive maintenance
scheduling of thermal power plant using fuzzy logic", section 4.6. A figure is reproduced if ours is within
half a unit of the fourth decimal. The thesis pools nothing, so the pooled densities stand alone.

    python experiments/experts_thesis.py [--out DIR]
"""

import argparse
from pathlib import Path

import pandas as pd
import torch

import ppl_maint

QUANTILES = {"e1": (1, 4, 8), "e2": (3, 4, 7)}
TRUTHS = (2.5, 3.5, 3.5, 3.5, 3.5, 4.5, 4.5, 4.5, 4.5, 7.5)
#: The worked case: expert 1 on the sixth question.
WORKED = {"accuracy": 0.55, "specificity": 0.46, "quality": 0.253}
#: Tables 4.2a and 4.2b.
MEASURES = ("accuracy", "specificity", "quality", "accuracy_sd", "specificity_sd", "quality_sd")
TABLES = {"e1": (0.775, 0.46, 0.3565, 0.225, 0, 0.1012), "e2": (0.64, 0.675, 0.432, 0.3828, 0, 0.3349)}
#: The possibility left outside an expert's widest interval.
RESIDUAL = 0.05


def answers() -> pd.DataFrame:
    rows = [
        (expert, f"v{number}", 0, 10, *quantiles, truth)
        for expert, quantiles in QUANTILES.items()
        for number, truth in enumerate(TRUTHS, 1)
    ]
    return pd.DataFrame(rows, columns=["expert", "question", "min", "max", "q05", "q50", "q95", "truth"])


def side_by_side(result: ppl_maint.Elicitation) -> pd.DataFrame:
    worked = result.scores().set_index(["expert", "question"]).loc["e1", "v6"]
    ranking = result.ranking().set_index("expert")
    rows = [(f"e1 {name} on v6", value, worked[name]) for name, value in WORKED.items()]
    rows += [
        (f"{expert} {name}", value, ranking.at[expert, name])
        for expert, values in TABLES.items()
        for name, value in zip(MEASURES, values, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["figure", "published", "ours"]).set_index("figure")
    return table.assign(reproduced=(table["published"] - table["ours"]).abs() <= 5e-5)


def densities(result: ppl_maint.Elicitation) -> pd.DataFrame:
    """On each unit cell of the domain."""
    histograms = {expert: result.distribution("v1", expert=expert) for expert in QUANTILES}
    histograms |= {rule: result.distribution("v1", rule=rule) for rule in result.rules()["rule"].unique()}
    middles = torch.arange(10) + 0.5
    columns = {name: each.log_prob(middles).exp().numpy() for name, each in histograms.items()}
    return pd.DataFrame(columns, [f"{cell} to {cell + 1}" for cell in range(10)])


def findings(result: ppl_maint.Elicitation, table: pd.DataFrame) -> list[str]:
    published, ours, ranking = table["published"], table["ours"], result.ranking()
    sample_sd = ours["e2 accuracy_sd"] * (len(TRUTHS) / (len(TRUTHS) - 1)) ** 0.5
    rescaled = " and ".join(f"{ours[f'{expert} specificity'] / (1 - RESIDUAL):.4f}" for expert in QUANTILES)
    return [
        f"Not reproduced: {', '.join(table.index[~table['reproduced']])}.",
        "Specificity is the same on every question, so the SD of quality must be that of accuracy times it. "
        "The published figures would then give "
        + " and ".join(
            f"{published[f'{expert} accuracy_sd'] * published[f'{expert} specificity']:.4f} for {expert} "
            f"(printed: {published[f'{expert} quality_sd']})"
            for expert in QUANTILES
        )
        + ".",
        f"The divisor n - 1 does not explain e2's SD of accuracy either: it gives {sample_sd:.4f}.",
        f"Equation 4.8 divides specificity by 1 - {RESIDUAL}, which would give {rescaled}. The example does "
        "not, and we follow the example.",
        f"The thesis prefers e2. We rank {' above '.join(ranking['expert'])}, but a paired t test of the gap "
        f"has p = {ranking['p_next'].iloc[0]:.2f}.",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, help="a folder for the tables and the picture")
    result = ppl_maint.elicit(answers(), out=parser.parse_args().out)
    table = side_by_side(result)
    print(table.to_string(float_format="{:.4f}".format), end="\n\n")
    print(*findings(result, table), sep="\n")
    print("\nProbability density of each expert, and of each pool")
    print(densities(result).to_string(float_format="{:.6f}".format))


if __name__ == "__main__":
    main()
