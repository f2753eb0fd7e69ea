"""The plant as users hold it."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

from ppl_maint.core import limits
from ppl_maint.core.limits import check_count
from ppl_maint.plant.spec import PlantSpec

if TYPE_CHECKING:
    import torch
    from matplotlib.figure import Figure

    from ppl_maint.records.tables.options import Source


class Plant(PlantSpec):
    """Components that age, processes that depend on them, and gauges that read either.

    The arguments are the keys of a plant file, as nested dicts and lists: see docs/plants.md.
    `Plant.load` reads a file or a bundled plant.
    """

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


PlantSource: TypeAlias = Plant | str | PathLike[str]


def as_plant(plant: PlantSource) -> Plant:
    return plant if isinstance(plant, Plant) else Plant.load(plant)
