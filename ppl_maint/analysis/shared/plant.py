"""The public `Plant`, which adds users' own models, a Pyro program and a drawing to `PlantSpec`."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ppl_maint.core import limits
from ppl_maint.core.limits import check_count
from ppl_maint.core.words import quoted
from ppl_maint.plant.file import Writers
from ppl_maint.plant.plain import plain
from ppl_maint.plant.problems import require_known
from ppl_maint.plant.spec import PlantSpec, reporting

if TYPE_CHECKING:
    import torch
    from matplotlib.figure import Figure

    from ppl_maint.records.tables.sources import Source

_MODEL_KEYS = ("life", "wear")
_WAYS_OF_AGEING = ("life", "rates", "base_rate", "transition")
_SAVED_DRAWS = 1000


class Plant(PlantSpec):
    """Components that age, processes that depend on them, and gauges that read either.

    The arguments are the keys of a plant file, as nested dicts and lists, which docs/plants.md describes in
    full. `Plant.load` reads a file or a bundled plant. Any component, process or gauge is called a node.
    Write {"prior": [low, high]} in place of a number of the model to make it unknown, with that 90% range.

    A component may also be your own Pyro model: a function that samples its parameters and returns a `Life`
    or a `Stages`. Give the function as the whole component, or under the component's key "life" or "wear".
    See docs/guides/own-model.md.

    A plant cannot be changed, but `with_values` and `with_draws` make copies. Each argument is also an
    attribute of the plant. The attribute `processes` lists parents before their children.

    Args:
        name: The plant's name, for results and messages.
        time_unit: The unit of the lives, the rates and the other times, such as "hours". With a unit, any
            time may also be text with a unit of its own, such as "90d", which is converted.
        step: The length of a period, in that unit. A history has a row for each period.
        components: The parts that age, by name. Each has a "life", or "rates" or a "transition" between its
            "states", and may have a "repair", a "replace_cost" and graded "actions".
        processes: What the plant does, such as supplying water, by name. Each depends on its "parents"
            through a "gate" or a table of probabilities, and may have a "loss" for each period that it is
            unavailable.
        gauges: The instruments, by name. Each "measures" a component or a process, and shows either one of
            its "levels" or a "gaussian" number.
        output: The process or the component that stands for the whole plant.
        critical: The components that matter to each process, as in {"flow": ["pump"]}.
        setup_cost: A cost that is charged once in each period with any action.
        jumps: How often a part with "rates" can change its state in a period: "any" number of times, or at
            most "one".
        description: Free text about the plant.
        draws: Draws of every unknown, by name, such as those of a posterior. Each is an array of shape
            (draw,), or (draw, entry) for a row or a curve. Without draws, the priors are used.
        loads: The levels at which the plant can run, by name. Each has its share of full "output", and
            "needs" says how many members of each gate it takes.
        crews: How many repairs and maintenance jobs can be in hand at once. By default there is no limit.
        overhaul: A planned stop of the whole plant at each multiple of "every", which lasts for "time" and
            may have a "cost". It "renews" a list of parts, or by default all of them.
        as_of: The date at which the parts have their ages and first states, and so the start of period 0.
            Give a date, or text such as "2026-01-31" or "2026-01-31 14:00". The attribute is such text.
        currency: The currency of the costs, such as "EUR". It labels results, and converts nothing.
        budget: The most that a policy may spend, as an "amount" in "every" span of time, or each period.

    Attributes:
        source: The plant's file or name, as messages give it.
        ageing: The nodes that age, by name: the components, and then the gauges that age.
        parameters: Every number of the model, defaults included, by its path, such as "pump.life.mean". Each
            has a `value`, and a `prior` if it is unknown.
        unknowns: The parameters that have a prior, by name or else by path. Unknowns that share a name are
            listed once.

    Raises:
        InputError: The description is not valid. The message names the entry at fault.

    Example:
        >>> life = {"distribution": "weibull", "shape": 2.5, "scale": {"prior": [20, 60]}}
        >>> plant = ppl_maint.Plant(
        ...     time_unit="months",
        ...     components={"pump": {"life": life, "replace_cost": 5}},
        ...     processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 20}},
        ...     output="flow",
        ... )
        >>> plant.states("pump")
        ('working', 'failed')
        >>> list(plant.unknowns)
        ['pump.life.scale']
    """

    def _fill(self, data: Mapping[str, Any], source: str, draws: Any = None) -> Self:
        """Put an ordinary entry in place of each of the user's own models, and keep the models."""
        data, models = dict(data), []
        for section in ("components", "gauges"):
            for name, entry in data[section].items() if isinstance(data.get(section), Mapping) else ():
                if _has_model(entry):
                    from ppl_maint.programs.own.component import own_component

                    entry, model = own_component(name, entry)
                    data[section] = {**data[section], name: entry}
                    models += [model] * bool(model.paths)
        vars(super()._fill(data, source, draws))["_models"] = tuple(models)
        return self

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with other numbers, rows or priors.

        The copy keeps the draws of the unknowns that are left as they were. If an unknown is new or has a new
        prior, the copy has no draws.

        Args:
            values: The new values, each keyed by a parameter's path, such as "pump.life.mean", or by a name
                that several unknowns share. A shared name changes every use of it, and a path changes only
                that one. A path such as "pump.life" or "pump.repair.time" takes a whole distribution.
                "pump.life" and "pump.wear" also take your own Pyro model.
        """
        own = (
            {path: each for path, each in values.items() if _is_model(each)}
            if isinstance(values, Mapping)
            else {}
        )
        if not own:
            return super().with_values(values)
        data = plain(self._outline)
        with reporting(self.source):
            for path, model in own.items():
                name, _, key = str(path).rpartition(".")
                require_known(name, self.ageing, "a part that ages")
                require_known(key, _MODEL_KEYS, "a key that takes a model", name)
                section = data["components" if name in self.components else "gauges"]
                section[name] = {
                    old: each for old, each in section[name].items() if old not in _WAYS_OF_AGEING
                } | {key: model}
            replaced = [
                unknown
                for unknown in self.unknowns
                if unknown.startswith(
                    tuple(f"{path.rpartition('.')[0]}.{way}." for path in own for way in _WAYS_OF_AGEING)
                )
            ]
            plant = self._keeping_draws(self._from_data(data, self.source), replaced)
        return plant.with_values({path: each for path, each in values.items() if path not in own})

    def _prior_draws(self, count: int) -> Mapping[str, Any]:
        from ppl_maint.programs.plant.unknowns import prior_draws

        return prior_draws(self, count, 0)

    def _writers(self, name: str) -> Writers:
        if self._unfitted:
            note = f"The draws of {quoted(self._unfitted)} are from the priors, and have not been fitted."
        elif self._models and not self.draws:
            # A file holds no code, so draws stand for the models. Ranges would lose their correlation.
            models = quoted(each.model.name for each in self._models)
            note = "It has not been fitted. Its draws are from its priors, "
            note += f"and from those of the model {models}."
        else:
            return super()._writers(name)
        data = plain(self._outline) | {"description": f"{self.description} {note}".strip()}
        return self._from_data(data, self.source, self.draws or self._prior_draws(_SAVED_DRAWS))._writers(
            name
        )

    def program(
        self,
        history: "Source | None" = None,
        *,
        periods: int = 0,
        device: "str | torch.device" = "cpu",
        dtype: "str | torch.dtype" = "float64",
    ) -> Callable[[], "list[Mapping[str, torch.Tensor]]"]:
        """Return the plant as a Pyro program over a number of periods. The program takes no arguments.

        Unknowns take one of the plant's draws or, if it has none, are sampled from their priors. Then, in the
        plate `unit`, period 3 has sites such as `pump[3]` and `voltmeter.reading[3]`. Hidden sites are marked
        for parallel enumeration. The program returns each period's sites.

        Args:
            history: A history, as a path or a DataFrame, whose readings the program observes. Without a
                history, the program samples the readings.
            periods: The number of periods to add after the history. Without a history, give at least 1.
            device: The torch device of the program's tensors, such as "cuda".
            dtype: The precision of those tensors, "float64" or "float32".
        """
        from ppl_maint.core.torch_state import usable_device, usable_dtype
        from ppl_maint.plant.history import History, read_history
        from ppl_maint.plant.history_ages import at_start
        from ppl_maint.programs.plant.evidence import Evidence
        from ppl_maint.programs.plant.network import Network
        from ppl_maint.programs.plant.unrolled import UnrolledProgram

        check_count("periods", periods, 1 if history is None else 0, limits.PERIODS)
        kind = usable_dtype(dtype)
        seen = History.blank(0) if history is None else read_history(history, self)
        network, place = Network(at_start(self, seen)), usable_device(device, kind)
        return UnrolledProgram(
            network, Evidence.of(network, seen, place, kind, periods), place, kind, history is None
        )

    def plot(self) -> "Figure":
        """Return a figure of the plant's components, processes and gauges, and the links between them."""
        from ppl_maint.report.network import draw_network

        return draw_network(self)


def _is_model(value: object) -> bool:
    """Return whether a value is a `Life`, a `Stages`, or any callable other than a Pyro distribution."""
    kind = type(value)
    is_result = kind.__name__ in ("Life", "Stages") and kind.__module__.startswith("ppl_maint.")
    return is_result or (callable(value) and not hasattr(value, "log_prob"))


def _has_model(entry: object) -> bool:
    return (
        any(_is_model(entry.get(key)) for key in _MODEL_KEYS)
        if isinstance(entry, Mapping)
        else _is_model(entry)
    )


PlantSource: TypeAlias = Plant | str | PathLike[str]


def as_plant(plant: PlantSource) -> Plant:
    return plant if isinstance(plant, Plant) else Plant.load(plant)
