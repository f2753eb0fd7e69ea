"""What a reader of an event simulation should know before trusting it."""

import numpy as np

from ppl_maint.analysis.shared.deciding import borrowed_costs
from ppl_maint.analysis.shared.plant_keys import in_events, with_no_policy
from ppl_maint.analysis.shared.simulating import FEW_RUNS, few_runs_warning
from ppl_maint.core.words import counted, quoted
from ppl_maint.plant.layout import Flags
from ppl_maint.policies.costs import Costs
from ppl_maint.simulation.events.experiment import Experiment, Measured
from ppl_maint.simulation.events.history import fits_calendar
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule


def availability_caveats(
    experiment: Experiment,
    rule: MaintenanceRule,
    measured: Measured,
    stronger_links: float | None,
    own_limit: Flags,
) -> tuple[list[str], list[str]]:
    """Return the notes and the warnings on a simulation.

    `own_limit` marks the parts that were given an age limit by their own name.
    """
    model, warnings = experiment.model, []
    lasting = ~model.repairable & (measured.means["failures"].mean > 0)
    for parts, until in ((model.overhauled, "an overhaul renews it"), (~model.overhauled, "the horizon")):
        if (lasting & parts).any():
            warnings.append(
                f"With no 'repair', a failure of {_named(model, lasting & parts)} lasts until {until}."
            )
    warnings += _policy_warnings(model, rule, measured, own_limit)
    warnings += _key_warnings(model)
    if stronger_links is not None and not model.links:
        warnings.append("The plant has no links between failures, so there is none to make stronger.")
    if experiment.runs < FEW_RUNS:
        warnings.append(few_runs_warning(experiment.runs))
    elif (measured.availability < 1).sum() < FEW_RUNS / 2 and not _never_down(model):
        warnings.append(
            "Hardly a run lost any output, so the standard error can miss a rare loss. Raise --runs."
        )
    notes = _notes(model)
    if not fits_calendar(experiment):
        notes.append("The horizon is too long for a simulated outage log, so --out writes none.")
    return notes, warnings


def _policy_warnings(
    model: EventModel, rule: MaintenanceRule, measured: Measured, own_limit: Flags
) -> list[str]:
    limited, warnings = np.isfinite(rule.limit), []
    # An age limit given for all parts is taken to be meant only for the parts with a spare, if any has one.
    meant = limited & (own_limit | (not (limited & model.can_be_limited).any()))
    if (ignored := meant & ~model.can_be_limited).any():
        warnings.append(
            f"The age limit does nothing for {_named(model, ignored)}, which the plant cannot spare. To stop "
            "it for a part, give that part's maintenance 'waits_for_spare: false'."
        )
    opportunistic, maintained = np.isfinite(rule.opportunity).any(), measured.means["maintenance"].mean.any()
    if opportunistic and model.plant.crews == 1:
        warnings.append(
            "The only crew goes to the repair, so hardly any opportunity can be taken. Raise 'crews'."
        )
    elif (opportunistic or (limited & ~ignored).any()) and not maintained:
        warnings.append("The policy maintained no part in any run: none was old enough at the right moment.")
    return warnings


def _never_down(model: EventModel) -> bool:
    return not model.mean_repair.any()


def _notes(model: EventModel) -> list[str]:
    plant, notes = model.plant, []
    if plant.output is None and model.count > 1:
        notes.append("The plant has no output, so all its parts are taken to be in series.")
    if plant.unknowns:
        source = f"the plant's {counted(model.draws, 'draw')}" if plant.draws else "the priors"
        notes.append(
            f"Each run takes its true parameters from {source}, so the range of one run includes that doubt."
        )
    if _never_down(model):
        notes.append("Repairs take no time, so failures cost no availability.")
    parts = zip(plant.components.items(), model.repairable, strict=True)
    notes += borrowed_costs(
        [
            name
            for (name, part), mended in parts
            if mended and part.replace_cost and not (part.repair and part.repair.cost is not None)
        ]
    )
    if model.layout.left_out:
        notes.append(f"As {quoted(model.layout.left_out, 4)} depends on chance, it is left out.")
    if plant.gauges and not model.start:
        notes.append("Events do not read 'gauges'. `compare` does.")
    return notes


def _key_warnings(model: EventModel) -> list[str]:
    plant, costs = model.plant, Costs.of(model.plant)
    unpriced = [name for name in model.layout.left_out if name in costs.at_stake]
    unread = [name for name, gauge in plant.gauges.items() if gauge.read_cost and not gauge.on_request]
    texts = {
        f"The 'loss', 'failure_cost' or 'state_cost' of {quoted(unpriced, 4)} is left out, as it depends on "
        "chance through 'p_available', 'p_state' or a noisy-OR. "
        "So the cost is too low. `compare` counts it.": unpriced,
        f"The 'read_cost' of {quoted(unread, 4)} is left out, so the cost is too low.": unread,
    }
    return (
        [text for text in texts if texts[text]]
        + with_no_policy(plant, "availability")
        + in_events(plant, always=True)
    )


def _named(model: EventModel, parts: Flags) -> str:
    return quoted([name for name, chosen in zip(model.layout.parts, parts, strict=True) if chosen], 4)
