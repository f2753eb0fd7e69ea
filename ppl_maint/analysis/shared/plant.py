"""The plant as users hold it."""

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

    The arguments are the keys of a plant file, as nested dicts and lists: see docs/plants.md.
    `Plant.load` reads a file or a bundled plant.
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

    def _writers(self, name: str) -> Writers:
        if self.draws or not self._models:
            return super()._writers(name)
        from ppl_maint.programs.plant.unknowns import prior_draws

        # A file holds no code, so draws stand for the models. Ranges would lose their correlation.
        models = quoted(each.model.name for each in self._models)
        note = f"It has not been fitted. Its draws are from its priors, and from those of the model {models}."
        data = plain(self._outline) | {"description": f"{self.description} {note}".strip()}
        return self._from_data(data, self.source, prior_draws(self, _SAVED_DRAWS, 0))._writers(name)

    def program(
        self,
        history: "Source | None" = None,
        *,
        periods: int = 0,
        device: "str | torch.device" = "cpu",
        dtype: "str | torch.dtype" = "float64",
    ) -> Callable[[], "list[Mapping[str, torch.Tensor]]"]:
        """The Pyro program, unrolled over a history and then so many more periods. It takes no arguments.

        Unknowns take one of the plant's draws or, if it has none, are sampled from their priors. Then, in the
        plate `unit`, period 3 has sites such as `pump[3]` and `voltmeter.reading[3]`. Hidden sites are marked
        for parallel enumeration. With a history its readings are observed, and without one they are drawn.
        The program returns each period's sites.
        """
        from ppl_maint.core.torch_state import usable_device, usable_dtype
        from ppl_maint.plant.history import History, read_history
        from ppl_maint.programs.plant.evidence import Evidence
        from ppl_maint.programs.plant.network import Network
        from ppl_maint.programs.plant.unrolled import UnrolledProgram

        check_count("periods", periods, 1 if history is None else 0, limits.PERIODS)
        kind = usable_dtype(dtype)
        network, place = Network(self), usable_device(device, kind)
        seen = History.blank(0) if history is None else read_history(history, self)
        return UnrolledProgram(
            network, Evidence.of(network, seen, place, kind, periods), place, kind, history is None
        )

    def plot(self) -> "Figure":
        """The network."""
        from ppl_maint.report.network import draw_network

        return draw_network(self)


def _is_model(value: object) -> bool:
    """Whether it is a `Life`, a `Stages`, or any function other than a Pyro distribution."""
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
