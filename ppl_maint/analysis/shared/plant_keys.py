"""Warnings on the keys of a plant that a command cannot follow, each with the way that its answer errs."""

from collections.abc import Mapping

from ppl_maint.core.words import quoted
from ppl_maint.plant.history import History
from ppl_maint.plant.layout import Layout
from ppl_maint.plant.lives import LifeEntry
from ppl_maint.plant.running import comes_back, goes_by_events, overhauled
from ppl_maint.plant.spec import PlantSpec


def _spares(plant: PlantSpec) -> list[str]:
    """Return the parts that do not age while they stand by."""
    if not any(process.standby for process in plant.processes.values()):
        return []
    held = Layout(plant, strict=False).in_standby
    return [
        name
        for (name, part), spare in zip(plant.components.items(), held, strict=True)
        if spare and not part.ages_when_idle
    ]


def _wears(life: LifeEntry | None) -> bool:
    return (
        life is not None
        and life.distribution != "exponential"
        and (life.distribution, life.shape) != ("weibull", 1)
    )


def _linked(plant: PlantSpec) -> list[str]:
    return [name for name, part in plant.components.items() if part.affected_by]


def with_age_limit(plant: PlantSpec) -> list[str]:
    """Return the parts that the plant maintains by itself at an age limit."""
    return [
        name for name, part in plant.components.items() if part.maintenance and part.maintenance.age_limit
    ]


def _with_actions(plant: PlantSpec) -> list[str]:
    return [name for name, node in plant.ageing.items() if node.actions]


def _stops_for_each(plant: PlantSpec) -> bool:
    """Return whether all the parts are in series, and none of them waits for a spare."""
    return all(each.at_least == len(each.parents) for each in plant.processes.values()) and not any(
        part.maintenance and part.maintenance.waits_for_spare for part in plant.components.values()
    )


def _said(texts: Mapping[str, object]) -> list[str]:
    return [text for text, applies in texts.items() if applies]


def in_history(plant: PlantSpec, history: History) -> list[str]:
    """Return the warnings on what the filter leaves out as it follows a history."""
    elapsed = (history.rows.shape[1] - 1) * plant.step
    if elapsed <= 0:
        return []
    unseen = [name for name in plant.components if comes_back(plant, name) and name not in history.down]
    renewed = [name for name in unseen if _wears(plant.components[name].life)]
    spares = [name for name in _spares(plant) if name not in history.idle]
    passed = plant.overhaul is not None and elapsed > plant.overhaul.every
    unrenewed = [name for name in overhauled(plant) if passed and name not in history.replaced]
    unlimited = [name for name in with_age_limit(plant) if name not in history.replaced]
    return _said(
        {
            f"The history need not show every 'repair' of {quoted(renewed, 4)}, so some are supposed between "
            "its rows. If there were none, those parts seem too young. Give the log with --outages.": renewed,
            f"The history does not say when {quoted(spares, 4)} stood by, so in spite of 'standby' each is "
            "taken to have run all the time. That makes a spare seem too worn. List the parts that stood by "
            "in a column 'idle'.": spares,
            "Within the history, each repair is taken to have begun at once, whatever 'crews' allows. Parts "
            "may seem to be back too soon.": plant.crews and len(unseen) > plant.crews,
            f"An 'overhaul' fell due within the history, which has no replacement of {quoted(unrenewed, 4)}. "
            "If the overhaul was done, those parts seem too old: list them under 'replaced'.": unrenewed,
            f"The history has no replacement of {quoted(unlimited, 4)}, so none is supposed at the "
            "'age_limit'. If any was done, the parts seem too old: list them under 'replaced'.": unlimited,
            f"Within the history, 'affected_by' is left out. If its causes have failed and the links do "
            f"harm, {quoted(_linked(plant), 4)} seems sounder than it is.": _linked(plant),
        }
    )


def in_planning(plant: PlantSpec) -> list[str]:
    """Return the warnings on what the planner leaves out as it looks ahead."""
    parts = plant.components.values()
    return _said(
        {
            f"The planner looks ahead as if {quoted(_spares(plant), 4)} all ran, in spite of 'standby'. It "
            "replaces them sooner than is needed.": _spares(plant),
            "The planner does not foresee that repairs queue for 'crews'. A failure may keep the plant down "
            "for longer than it expects, so it replaces too late.": plant.crews
            and sum(comes_back(plant, name) for name in plant.components) > plant.crews,
            f"The planner leaves out 'affected_by'. If the links do harm, it replaces "
            f"{quoted(_linked(plant), 4)} and their causes too late.": _linked(plant),
            "The planner takes every part to age during stops, whatever 'ages_when_idle' says. It replaces "
            "a little too soon the parts that rest.": any(
                "ages_when_idle" in part.model_fields_set for part in parts
            ),
            "The planner prices each job as if it were alone, whatever 'waits_for_spare' says. Twin parts "
            "that are advised together lose more output than it expects, unless they are done in turn.": any(
                part.maintenance and "waits_for_spare" in part.maintenance.model_fields_set for part in parts
            )
            and len(parts) > 1
            and bool(plant.processes)
            and not _stops_for_each(plant),
            f"The planner does not foresee the 'age_limit' of {quoted(with_age_limit(plant), 4)}, and may "
            "replace sooner than is needed.": with_age_limit(plant),
        }
    )


def in_rules(plant: PlantSpec) -> list[str]:
    """Return the warning for advice from a rule, which weighs none of the plant's costs or its operation."""
    parts = plant.components.values()
    keys = {
        **{key: getattr(plant, key) for key in ("crews", "overhaul", "loads")},
        "standby": _spares(plant),
        **{
            key: any(getattr(part, key) for part in parts)
            for key in ("failure_cost", "state_cost", "end_value")
        },
        **{
            key: any(getattr(part, key) for part in parts) for key in ("repair", "maintenance", "affected_by")
        },
        "actions": _with_actions(plant),
    }
    text = (
        f"This rule does not weigh {quoted(_said(keys), 12)}, so it may advise too much or too little. "
        "`compare` scores it with them."
    )
    return [text] * any(keys.values())


def with_no_policy(plant: PlantSpec, command: str) -> list[str]:
    """Return the warnings of a command that does no work but what the plant itself schedules."""
    parts = plant.components.items()
    unused = [name for name, part in parts if part.maintenance and not part.maintenance.age_limit]
    return _said(
        {
            f"Nothing calls for the 'maintenance' of {quoted(unused, 4)}, so the forecast has more failures "
            "and fewer planned stops than a maintained plant would. Give the maintenance an 'age_limit', or "
            "use `compare`.": unused and command == "forecast",
            f"`{command}` has no policy to hold to the 'budget', so its maintenance may cost "
            "more than that allows.": plant.budget and (command != "forecast" or with_age_limit(plant)),
            f"`{command}` never takes the 'actions' of {quoted(_with_actions(plant), 4)}, so those parts "
            "wear more than they need. A policy of your own can take them in `compare`.": _with_actions(
                plant
            ),
        }
    )


def in_events(plant: PlantSpec, always: bool = False) -> list[str]:
    """Return the warnings on what a simulation from event to event leaves out, if the plant has one."""
    text = (
        "From event to event, 'jumps: one' does not hold. A part may pass several states, or fail and be "
        "back, within a period, so it wears and recovers sooner than by periods."
    )
    return [text] * (plant.jumps == "one" and (always or goes_by_events(plant)))
