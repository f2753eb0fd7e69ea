"""A plant: validated, immutable, and the same whether it comes from a file or from Python."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NoReturn, Self

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import InputFile, is_folder
from ppl_maint.core.messages import choices, shown
from ppl_maint.core.saved_files import content, draws_name
from ppl_maint.core.saving import Destination
from ppl_maint.plant.answers import with_answers
from ppl_maint.plant.base import on_base
from ppl_maint.plant.draws import Draws, check_draws, count_draws, read_draws, write_draws
from ppl_maint.plant.file import (
    FORMAT,
    PLANT_FILE,
    Writers,
    as_path,
    base_path,
    draws_path,
    read_file,
    unwrap,
    write_plant,
)
from ppl_maint.plant.links import Outline, parents_first
from ppl_maint.plant.lives import LifeEntry
from ppl_maint.plant.nodes import Component, Gauge, Process
from ppl_maint.plant.operation import Budget, Load, Overhaul
from ppl_maint.plant.parameters import Catalogue, Parameter
from ppl_maint.plant.plain import plain
from ppl_maint.plant.problems import Place, Problem, require_known
from ppl_maint.plant.times import without_units
from ppl_maint.plant.values import ReadOnly, is_bins, is_unknown
from ppl_maint.plant.yaml_text import Document, read_yaml, write_yaml

_MOST_BASES = 8


@contextmanager
def reporting(source: str, document: Document | None = None) -> Iterator[None]:
    """Raise any `Problem` in the block as an InputError that names the source and, if known, the line."""
    try:
        yield
    except Problem as problem:
        raise InputError(
            problem.describe(source, document.line(problem.place) if document else None)
        ) from None


class PlantSpec:
    """The validated description of a plant. The public `Plant` documents its arguments and attributes."""

    source: str
    name: str
    description: str
    time_unit: str | None
    step: float
    as_of: str | None
    currency: str | None
    jumps: Literal["any", "one"]
    output: str | None
    critical: Mapping[str, tuple[str, ...]]
    setup_cost: float
    loads: Mapping[str, Load]
    crews: int | None
    overhaul: Overhaul | None
    budget: Budget | None
    components: Mapping[str, Component]
    processes: Mapping[str, Process]
    gauges: Mapping[str, Gauge]
    ageing: Mapping[str, Component | Gauge]
    parameters: Mapping[str, Parameter]
    unknowns: Mapping[str, Parameter]
    draws: Draws | None
    _outline: Outline
    _places: Mapping[str, Place]
    _life_places: Mapping[str, Place]
    _lives: Mapping[str, LifeEntry]
    #: Users' own models of parts, which give some of the unknowns their prior. A file never holds one.
    _models: tuple[Any, ...]
    #: The unknowns whose draws are from their priors, where a base gave fitted draws of the others.
    _unfitted: tuple[str, ...]

    def __init__(
        self,
        *,
        name: str = "plant",
        time_unit: str | None = None,
        step: float | str = 1,
        components: Mapping[str, Any] | None = None,
        processes: Mapping[str, Any] | None = None,
        gauges: Mapping[str, Any] | None = None,
        output: str | None = None,
        critical: Mapping[str, Any] | None = None,
        setup_cost: float = 0,
        jumps: str = "any",
        description: str = "",
        draws: Mapping[str, Any] | None = None,
        loads: Mapping[str, Any] | None = None,
        crews: int | None = None,
        overhaul: Mapping[str, Any] | None = None,
        as_of: str | date | None = None,
        currency: str | None = None,
        budget: Mapping[str, Any] | None = None,
    ) -> None:
        data = {
            "name": name,
            "description": description,
            "time_unit": time_unit,
            "step": step,
            "as_of": as_of.isoformat() if isinstance(as_of, date) else as_of,
            "currency": currency,
            "jumps": jumps,
            "output": output,
            "setup_cost": setup_cost,
            "critical": critical,
            "loads": loads,
            "crews": crews,
            "overhaul": overhaul,
            "budget": budget,
            "components": components,
            "processes": processes,
            "gauges": gauges,
        }
        source = f"Plant {shown(name)}" if isinstance(name, str) and name != "plant" else "The plant"
        with reporting(source):
            self._fill(data, source, draws)

    def _fill(self, data: Mapping[str, Any], source: str, draws: Any = None) -> Self:
        outline = Outline.parse(without_units(with_answers(plain(data))))
        processes = parents_first(outline.processes)
        catalogue = Catalogue(outline)
        ageing_gauges = {name: gauge for name, gauge in outline.gauges.items() if gauge.ages}
        vars(self).update(
            dict(outline),
            source=source,
            processes=processes,
            ageing=ReadOnly[Component | Gauge]({**outline.components, **ageing_gauges}),
            parameters=ReadOnly(catalogue.parameters),
            unknowns=ReadOnly(catalogue.unknowns),
            draws=check_draws(draws, catalogue.unknowns),
            _outline=outline,
            _places=catalogue.places,
            _life_places=catalogue.life_places,
            _lives=catalogue.lives,
            _models=(),
            _unfitted=(),
        )
        return self

    @classmethod
    def _from_data(
        cls, data: Mapping[str, Any], source: str, draws: Any = None, models: tuple[Any, ...] = ()
    ) -> Self:
        plant = cls.__new__(cls)._fill(data, source, draws)
        vars(plant)["_models"] += models
        return plant

    @classmethod
    def load(cls, source: str | PathLike[str]) -> Self:
        """Read a plant from a file, with any draws that were saved beside it or beside its `base`.

        Args:
            source: A plant file, a folder that holds plant.yaml, or a bundled plant's name such as "thermal".

        Raises:
            InputError: The file is missing or is not a valid plant.
        """
        return cls._read(read_file(source), ())

    @classmethod
    def _read(cls, file: InputFile, above: tuple[Path, ...]) -> Self:
        """Return the plant of a file, which is the base of the files `above`."""
        path, document = file.path, read_yaml(file.data, file.name)
        with reporting(path.name, document):
            data, sidecar, named = unwrap(document.data)
            data, base = plain(data), None
            if named:
                base = cls._base(base_path(file, named), (*above, path.resolve()))
                data = on_base(plain(base._outline), data)
            data = with_answers(data, path.parent)
            plant = cls._from_data({**data, "name": data.get("name") or path.stem}, path.name)
            if sidecar:
                return plant._holding(read_draws(draws_path(file, sidecar), plant.unknowns))
            return base._lending_draws(plant) if base else plant

    @classmethod
    def _base(cls, source: Path | str, above: tuple[Path, ...]) -> Self:
        try:
            file = read_file(source)
        except InputError as error:
            raise Problem(str(error), "base") from None
        if file.path.resolve() in above or len(above) > _MOST_BASES:
            raise Problem(f"the bases lead back to {file.name}, or are over {_MOST_BASES} deep.", "base")
        return cls._read(file, above)

    def _lending_draws(self, plant: Self) -> Self:
        """Return a plant with these draws of the unknowns that it shares, and prior draws of its others."""
        kept = [name for name in self._same_unknowns(plant) if name not in self._unfitted]
        if self.draws is None or not kept:
            return plant
        new = tuple(name for name in plant.unknowns if name not in kept)
        priors = plant._prior_draws(count_draws(self.draws)) if new else {}
        return plant._holding({**priors, **{name: self.draws[name] for name in kept}}, new)

    def _prior_draws(self, count: int) -> Mapping[str, Any]:
        raise NotImplementedError("Only a Plant can draw from its priors.")

    def states(self, node: str) -> tuple[str, ...]:
        """Return the names of a node's states, best first. A gauge that does not age has none.

        Args:
            node: The name of a component, a process or a gauge.
        """
        for section in (self.components, self.processes, self.gauges):
            if node in section:
                return section[node].states
        hint = choices(str(node), [*self.components, *self.processes, *self.gauges])
        raise InputError(f"{self.source} has no node {shown(node)}. {hint}")

    def to_dict(self) -> dict[str, Any]:
        """Return the plant as its file holds it, without the draws."""
        data = {key: value for key, value in plain(self._outline).items() if value}
        if self.jumps == "any":
            data.pop("jumps", None)
        return {"format": FORMAT, **data}

    def writers(self, stem: str = "plant") -> Writers:
        """Return the name of each of the plant's files, with a function that writes that file to a path.

        The functions overwrite whatever is at the path. `save` is the usual, and the safe, way to write a
        plant.

        Args:
            stem: The files' name without its ending. The plant is STEM.yaml, and any draws are
                STEM.draws.parquet.
        """
        return self._writers(f"{stem}.yaml")

    def _writers(self, name: str) -> Writers:
        draws, sidecar, writers = self.draws, None, Writers()
        if draws is not None:
            sidecar = draws_name(name)
            writers[sidecar] = lambda path: write_draws(path, draws, self.unknowns)
        return writers | {name: lambda path: write_plant(path, self._text(sidecar), sidecar)}

    def _text(self, sidecar: str | None) -> str:
        head = {"format": FORMAT, "name": self.name, "draws": sidecar} if sidecar else {}
        return write_yaml(head | self.to_dict())

    @classmethod
    def _is_older_save(cls, path: Path) -> bool:
        """Return whether a file is exactly what `save` wrote in releases that added no checksum."""
        with suppress(InputError, Problem):
            if (saved := content(path, limits.DOCUMENT_BYTES).replace(b"\r\n", b"\n")).startswith(
                b"format: "
            ):
                data, sidecar, _ = unwrap(read_yaml(saved, path.name).data)
                return cls._from_data(data, path.name)._text(sidecar).encode() == saved
        return False

    def save(self, path: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the plant, with any draws beside it, and return its path.

        A plant that an earlier `save` wrote there is replaced. If you have edited that plant, it is kept
        under another name, with a warning.

        Args:
            path: The file to write, or a folder in which to write plant.yaml.
            force: Save even if a file that ppl-maint did not write is in the way. That file is renamed.

        Raises:
            InputError: The file cannot be written, or a file of your own is in the way.
        """
        target = as_path(path)
        if is_folder(target) or str(path).endswith(("/", "\\")):
            target /= PLANT_FILE
        Destination(target.parent, None, force, self._is_older_save).save(self._writers(target.name))
        return target

    def with_draws(self, draws: Mapping[str, Any] | None) -> Self:
        """Return a copy of the plant with other draws of its unknowns.

        Args:
            draws: An array of draws for every unknown, by name, all of one length. With None the copy has no
                draws, and its priors are used.
        """
        with reporting(self.source):
            return self._holding(draws)

    def _holding(self, draws: Any, unfitted: Collection[str] = ()) -> Self:
        copy = type(self).__new__(type(self))
        # Only the fields are copied, since whatever a subclass has cached may depend on the old draws.
        vars(copy).update({key: vars(self)[key] for key in PlantSpec.__annotations__})
        vars(copy)["draws"] = check_draws(draws, self.unknowns)
        vars(copy)["_unfitted"] = tuple(name for name in unfitted if name in self.unknowns)
        return copy

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with other numbers, rows or priors, each keyed by its path or its shared name.

        `Plant.with_values` gives the rules, and also accepts a user's own model.
        """
        with reporting(self.source):
            if not isinstance(values, Mapping):
                raise Problem(f"expected a dict from parameters to their values, not {shown(values)}.")
            data, changes = plain(self._outline), plain(values)
            uses: dict[str, list[str]] = {}
            for path, parameter in self.parameters.items():
                uses.setdefault(parameter.name, []).append(path)
            if whole := [name for name in changes if name in self._life_places and name not in uses]:
                for path in whole:
                    _put(data, self._life_places[path], changes.pop(path))
                return self._keeping_draws(self._from_data(data, self.source), whole).with_values(changes)
            # Shared names go first, so that a path can then make an exception.
            for name, value in sorted(changes.items(), key=lambda change: change[0] not in uses):
                if name not in self.parameters and name not in uses:
                    require_known(name, {**self.parameters, **uses}, "a parameter")
                if value is None:
                    raise Problem("expected a number, a row or a prior, not nothing.", name)
                value = {"prior": value} if is_bins(value) else value
                for path in uses.get(name, [name]):
                    named = is_unknown(value) and path != name
                    _put(data, self._places[path], {"name": name, **value} if named else value)
            return self._keeping_draws(self._from_data(data, self.source), changes)

    def _same_unknowns(self, plant: Self) -> set[str]:
        """Return the unknowns that have the same prior in another plant."""
        before, after = (
            {name: (each.prior, each.bins) for name, each in one.unknowns.items()} for one in (self, plant)
        )
        return {name for name in after if after[name] == before.get(name)}

    def _keeping_draws(self, plant: Self, changed: Collection[str]) -> Self:
        # A user's own model still gives the prior of each of its unknowns that was not changed.
        same = self._same_unknowns(plant) - set(changed)
        models = (model.giving(tuple(path for path in model.paths if path in same)) for model in self._models)
        vars(plant)["_models"] += tuple(model for model in models if model.paths)
        if self.draws is None or same != plant.unknowns.keys():
            return plant
        return plant._holding({name: self.draws[name] for name in plant.unknowns}, self._unfitted)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A plant cannot be changed. with_values() and with_draws() make copies.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A plant cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = plain(self._outline), self.source, self.draws, self._models
        return self._from_data, arguments, {"_unfitted": self._unfitted}

    def __repr__(self) -> str:
        sizes = {key: len(getattr(self, key)) for key in ("components", "processes", "gauges", "unknowns")}
        sizes["draws"] = count_draws(self.draws)
        counts = ", ".join(f"{key}: {size:,}" for key, size in sizes.items() if size)
        return f"<{type(self).__name__} {self.name!r}, {counts}>"


def _put(data: Any, place: Place, value: Any) -> None:
    for key in place[:-1]:
        data = data[key] if isinstance(key, int) else data.setdefault(key, {})
    data[place[-1]] = value
