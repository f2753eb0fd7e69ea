"""Check a posterior in ArviZ 0.23 or 1.x: convergence, predictions and a rival model.

python inference/check_posterior.py [LOG]
"""

import sys

import arviz as az
import matplotlib.pyplot as plt

import ppl_maint

source = sys.argv[1] if len(sys.argv) > 1 else "simulated-outages"
weibull = ppl_maint.fit(source, repair_time="none").to_arviz()

print(az.summary(weibull, var_names=["shape", "scale"]))
print("Divergences:", int(weibull.sample_stats["diverging"].sum()))
az.plot_trace(weibull, var_names=["shape", "scale"])
plt.savefig("trace.png", bbox_inches="tight")

# Replicates are uncensored, so set them against the runs that ended in a failure.
failed = weibull.constant_data["life"].values == 1
replicates = weibull.posterior_predictive["life"].isel(run=failed)
low, high = replicates.quantile([0.05, 0.95], dim=["chain", "draw"]).values
lives = weibull.observed_data["life"].values[failed]
print(f"Failures inside their 90% predictive interval: {((low < lives) & (lives < high)).mean():.0%}")

exponential = ppl_maint.fit(source, life="exponential", repair_time="none").to_arviz()
print(az.compare({"Weibull": weibull, "exponential": exponential}))
