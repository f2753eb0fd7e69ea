"""The public names are imported at first use, so that the command line starts without torch."""

from importlib import import_module
from typing import Any

_MODULES = {
    "Actions": "policies.actions",
    "Availability": "analysis.availability_result",
    "Belief": "policies.belief",
    "Check": "analysis.check",
    "Comparison": "analysis.comparison",
    "Diagnosis": "analysis.diagnosis",
    "Elicitation": "analysis.elicitation",
    "Events": "analysis.events",
    "FaultTree": "analysis.tree_result",
    "Fit": "analysis.fit_result",
    "Forecast": "analysis.forecast_result",
    "Indices": "analysis.indices_result",
    "Interactions": "analysis.interactions_result",
    "Learned": "analysis.learned",
    "Plant": "analysis.plant",
    "Ranking": "analysis.ranking",
    "Recommendation": "analysis.recommendation",
    "Study": "analysis.study_result",
    "Tune": "policies.tunable",
    "advise": "analysis.advise",
    "availability": "analysis.availability",
    "check": "analysis.check",
    "compare": "analysis.compare",
    "demo": "analysis.demo",
    "diagnose": "analysis.diagnose",
    "elicit": "analysis.elicit",
    "events": "analysis.events",
    "fit": "analysis.fit",
    "forecast": "analysis.forecast",
    "indices": "analysis.indices",
    "interactions": "analysis.interactions",
    "learn": "analysis.learn",
    "rank": "analysis.rank",
    "study": "analysis.study",
    "tree": "analysis.tree",
}


def load(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ppl_maint' has no attribute {name!r}")
    return getattr(import_module(f"ppl_maint.{_MODULES[name]}"), name)


def names() -> list[str]:
    return list(import_module("ppl_maint").__all__)
