"""Maintenance decisions for repairable systems, from outage records to a policy with its uncertainty."""

from typing import TYPE_CHECKING

from ppl_maint._lazy import load as __getattr__  # noqa: F401
from ppl_maint._lazy import names as __dir__  # noqa: F401
from ppl_maint.errors import InferenceError, InputError, PplMaintError

if TYPE_CHECKING:
    from ppl_maint.analysis.demo import demo
    from ppl_maint.analysis.events import Events, events
    from ppl_maint.analysis.fit import fit
    from ppl_maint.analysis.fit_result import Fit
    from ppl_maint.analysis.study import study
    from ppl_maint.analysis.study_result import Study

__all__ = [
    "Events",
    "Fit",
    "InferenceError",
    "InputError",
    "PplMaintError",
    "Study",
    "demo",
    "events",
    "fit",
    "study",
]
