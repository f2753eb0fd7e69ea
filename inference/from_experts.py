"""From experts' answers to a replacement interval, and then from records that overrule the experts.

python inference/from_experts.py

The answers are illustrative and the log is simulated: its mills have a shape of 3.2 and a scale of 7,000 h.
"""

import ppl_maint

experts = ppl_maint.elicit("experts")
print(experts.ranking()[["expert", "accuracy", "specificity", "quality"]].round(2).to_string(index=False))
experts.plot(["Mill shape", "Mill scale"]).savefig("experts.png")

# As priors, their views can be corrected. A life of distribution("Mill life") would be taken as it is.
life = {
    "distribution": "weibull",
    "shape": {"prior": experts.distribution("Mill shape")},
    "scale": {"prior": experts.distribution("Mill scale")},
}
alarm = {"measures": "mill", "levels": ["quiet", "ringing"], "p_level": {"working": [1, 0], "failed": [0, 1]}}
plant = ppl_maint.Plant(
    time_unit="hours",
    step=500,
    components={"mill": {"label": "Coal mill", "life": life, "replace_cost": 25_000}},
    processes={"milling": {"parents": ["mill"], "gate": "and", "loss": 95_000}},
    gauges={"alarm": alarm},
    output="milling",
)


AGES = range(3000, 9000, 1000)


def advise(basis: str, plant: ppl_maint.Plant, median: float, low: float, high: float) -> None:
    """Print what 50,000 hours cost at each age of replacement, and when running to failure."""
    policies = [*(f"age:{age}" for age in AGES), "corrective"]
    result = ppl_maint.compare(plant, policies, periods=100, runs=1000, progress=False)
    print(f"\n{basis}: the scale is {median:,.0f} hours (90%: {low:,.0f} to {high:,.0f})")
    for row in result.summary().itertuples():
        print(f"  {row.policy:<12}{row.cost:>9,.0f} (standard error {row.cost_se:,.0f})")
    print(" ", result.verdict)


estimate = ["median", "low", "high"]
advise("Experts alone", plant, *experts.summary().set_index("question").loc["Mill scale", estimate])

for end in ("2016-01-01", "2025-01-01"):
    log = ppl_maint.events("simulated-outages", where={"component": "Coal mill"}, from_="2015-01-01", to=end)
    learned = ppl_maint.learn(plant, records=log, method="laplace", progress=False)
    scale = learned.summary().set_index("parameter").loc["mill.life.scale", estimate]
    advise(f"With {log.failures} failures", learned.plant, *scale)
    for warning in learned.warnings:
        print("  Warning:", warning)
