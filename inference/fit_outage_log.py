"""Read an outage log, fit it, and try two sets of costs on the same posterior.

python inference/fit_outage_log.py [LOG]
"""

import sys

import ppl_maint

log = ppl_maint.events(sys.argv[1] if len(sys.argv) > 1 else "simulated-outages")
print(f"{log.source}: {log.failures} failures, {log.forced_hours:,.0f} hours down")

fit = ppl_maint.fit(log, repair_time="none")
print(fit.summary().round(2).to_string(index=False))
for warning in fit.warnings:
    print("Warning:", warning)
fit.plot().savefig("fit.png")

for failure_cost in (3, 10):
    study = ppl_maint.study(fit, failure_cost=failure_cost, planned_cost=1)
    print(f"\nIf a failure costs {failure_cost} planned replacements: {study.verdict}")
    print(study.summary()[["group", "policy", "interval", "saving", "probability_better"]].round(2))
