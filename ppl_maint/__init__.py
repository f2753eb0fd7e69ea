"""Maintenance decisions for repairable systems, from outage records to a policy with its uncertainty."""

from typing import TYPE_CHECKING

from ppl_maint._lazy import load as __getattr__  # noqa: F401
from ppl_maint._lazy import names as __dir__  # noqa: F401
from ppl_maint.errors import InferenceError, InputError, PplMaintError

if TYPE_CHECKING:
    from ppl_maint.analysis.advise import advise
    from ppl_maint.analysis.availability import availability
    from ppl_maint.analysis.availability_result import Availability
    from ppl_maint.analysis.check import Check, check
    from ppl_maint.analysis.compare import compare
    from ppl_maint.analysis.comparison import Comparison
    from ppl_maint.analysis.demo import demo
    from ppl_maint.analysis.diagnose import diagnose
    from ppl_maint.analysis.diagnosis import Diagnosis
    from ppl_maint.analysis.elicit import elicit
    from ppl_maint.analysis.elicitation import Elicitation
    from ppl_maint.analysis.events import Events, events
    from ppl_maint.analysis.fit import fit
    from ppl_maint.analysis.fit_result import Fit
    from ppl_maint.analysis.forecast import forecast
    from ppl_maint.analysis.forecast_result import Forecast
    from ppl_maint.analysis.indices import indices
    from ppl_maint.analysis.indices_result import Indices
    from ppl_maint.analysis.interactions import interactions
    from ppl_maint.analysis.interactions_result import Interactions
    from ppl_maint.analysis.learn import learn
    from ppl_maint.analysis.learned import Learned
    from ppl_maint.analysis.plant import Plant
    from ppl_maint.analysis.rank import rank
    from ppl_maint.analysis.ranking import Ranking
    from ppl_maint.analysis.recommendation import Recommendation
    from ppl_maint.analysis.study import study
    from ppl_maint.analysis.study_result import Study
    from ppl_maint.analysis.tree import tree
    from ppl_maint.analysis.tree_result import FaultTree
    from ppl_maint.policies.actions import Actions
    from ppl_maint.policies.belief import Belief
    from ppl_maint.policies.tunable import Tune

__all__ = [
    "Actions",
    "Availability",
    "Belief",
    "Check",
    "Comparison",
    "Diagnosis",
    "Elicitation",
    "Events",
    "FaultTree",
    "Fit",
    "Forecast",
    "Indices",
    "InferenceError",
    "InputError",
    "Interactions",
    "Learned",
    "Plant",
    "PplMaintError",
    "Ranking",
    "Recommendation",
    "Study",
    "Tune",
    "advise",
    "availability",
    "check",
    "compare",
    "demo",
    "diagnose",
    "elicit",
    "events",
    "fit",
    "forecast",
    "indices",
    "interactions",
    "learn",
    "rank",
    "study",
    "tree",
]
