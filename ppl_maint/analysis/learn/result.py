"""The result of `learn`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import torch
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special

from ppl_maint.analysis.fit.caveats import histogram_caveats
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.learning import LearningProgram
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.engine.sampling.posterior import Estimate, Posterior
from ppl_maint.plant.history import History
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.programs.plant.unknowns import prior_draws, prior_of
from ppl_maint.programs.tables import Values
from ppl_maint.report import belief_plots
from ppl_maint.report.files import csv_writer, png_writer

LEARNED_FILES = Files(("plant.yaml", "plant.draws.parquet", "posterior.nc", "parameters.csv", "learned.png"))
#: A number is uninformed if it keeps this share of its prior's spread, and moves this little.
_STILL_WIDE, _STILL_PLACED = 0.88, 0.35
#: A number contradicts its prior if it moves this many times as far as data from that prior would move it.
_SURPRISE = 3
_MOST_PANELS = 24
_LIMITS = {"positive": (0, np.inf), "probability": (0, 1), "real": (-np.inf, np.inf)}


class _Number(NamedTuple):
    """The prior and the posterior of one unknown number.

    `spread` and `shift` are the posterior's standard deviation and median, on the scale on which the prior is
    standard normal.
    """

    estimate: Estimate
    prior: NDArray
    posterior: NDArray
    positive: bool
    spread: float
    shift: float

    @property
    def informed(self) -> bool:
        noise = (self.estimate.ess or 1) ** -0.5
        return self.spread < _STILL_WIDE - noise or abs(self.shift) > _STILL_PLACED + 2 * noise

    @property
    def surprising(self) -> bool:
        return abs(self.shift) > _SURPRISE * max(1 - self.spread**2, 0.25) ** 0.5


@dataclass(frozen=True, eq=False)
class Learned(Result):
    """The posterior of a plant's unknown parameters.

    Attributes:
        plant: The fitted plant, which holds the posterior's draws. Any command that takes a plant accepts it.
        notes: Sentences on how the data were read, and on what was assumed.
    """

    plant: Plant
    notes: tuple[str, ...] = field(repr=False)
    #: The plant with only the unknowns that were learned, and any others at their medians.
    _learned: Plant = field(repr=False)
    _program: LearningProgram = field(repr=False)
    _posterior: Posterior = field(repr=False)
    _history: History = field(repr=False)
    _seed: int = field(repr=False)
    _data_warnings: tuple[str, ...] = field(repr=False)

    @property
    def program(self) -> Callable[[], None]:
        """The Pyro program, with the hidden states summed out, for Pyro's own inference."""
        return self._program

    @cached_property
    def _prior(self) -> dict[str, NDArray]:
        draws = prior_draws(self._learned, 4000, self._seed, self._program.priors)
        for model in self._learned._models:
            draws = model.site_draws(4000, self._seed) | draws
        return {name: values.numpy() for name, values in draws.items()}

    @cached_property
    def _numbers(self) -> dict[str, _Number]:
        numbers = {}
        for label, name, index in self._entries():
            place: Any = (..., *index)
            prior, posterior = (
                np.sort(self._prior[name][place]),
                self._posterior.draws[name][place].ravel(),
            )
            scores = special.ndtri((np.searchsorted(prior, posterior) + 0.5) / (len(prior) + 1))
            unknown = self._learned.unknowns.get(name)
            positive = unknown.kind in ("positive", "curve") if unknown else bool(prior[0] > 0)
            estimate = self._posterior.estimate(name, *index)
            numbers[label] = _Number(estimate, prior, posterior, positive, scores.std(), np.median(scores))
        return numbers

    def _entries(self) -> Iterator[tuple[str, str, tuple[int, ...]]]:
        """Yield the label, the site and the index of each number. Users' own sites come first."""
        unknowns = self._learned.unknowns
        for name in (name for name in self._prior if name not in unknowns):
            shape = self._prior[name].shape[1:]
            for place, index in enumerate(np.ndindex(*shape)):
                yield (f"{name}[{place}]" if math.prod(shape) > 1 else name), name, index
        for name, unknown in unknowns.items():
            if unknown.kind == "curve":  # only the point by which about half of the parts have failed
                point = int(np.abs(np.log(np.divide(unknown.value, math.log(2)))).argmin())
                yield f"{name}[{unknown.labels[point]}]", name, (point,)
            elif unknown.kind == "row":
                free = (place for place, count in enumerate(unknown.prior or ()) if count)
                yield from ((f"{name}[{unknown.labels[place]}]", name, (place,)) for place in free)
            else:
                yield name, name, ()

    @property
    def uninformed(self) -> tuple[str, ...]:
        """The names of the parameters whose posterior is still much like their prior."""
        return tuple(label for label, number in self._numbers.items() if not number.informed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what weakens the result, in the computation, the data and single parameters."""
        found = [*self._posterior.warnings(), *self._data_warnings]
        if self.uninformed:
            found.append(
                f"The data did not inform {quoted(self.uninformed, 12)}: the estimates are little more than "
                "the priors."
            )
        elicited = {name: each for name, each in self._learned.unknowns.items() if each.bins}
        for name, each in elicited.items():
            prior = cast(Histogram, prior_of(each, "cpu", torch.float64))
            checks = histogram_caveats(prior, self._numbers[name].posterior, name, _LIMITS[each.kind])
            found += [text for text, applies in checks.items() if applies]
        surprising = [label for label, number in self._numbers.items() if number.surprising]
        if far := [label for label in surprising if label not in elicited]:
            found.append(
                f"The data put {quoted(far, 12)} far out in the prior, which holds the estimate back. Widen "
                "the prior, and check the units and the rest of the plant."
            )
        return tuple(found)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each unknown number.

        Columns:
            parameter: The number's path or shared name, such as "pump.life.mean". An entry of a row of
                probabilities has its state in square brackets.
            median, mean: The posterior's median and mean.
            low, high: The posterior's central 90% interval.
            r_hat: How well the sampler's chains agree, which should be close to 1. Only NUTS gives it.
            ess: The effective sample size, or the number of independent draws that the draws are worth.
            prior_low, prior_high: The prior's central 90% range.
            spread: The posterior's width as a share of the prior's. Near 1, the data hardly narrowed it.
            informed: Whether the data clearly narrowed or moved the prior.
        """
        rows = [
            {"parameter": label, **number.estimate._asdict()}
            | dict(zip(("prior_low", "prior_high"), self._prior_range(label), strict=True))
            | {"spread": number.spread, "informed": number.informed}
            for label, number in self._numbers.items()
        ]
        return pd.DataFrame(rows).astype({"r_hat": float, "ess": float})

    def _prior_range(self, label: str) -> tuple[float, ...]:
        if label in self._learned.unknowns:
            return self._learned.unknowns[label].prior or ()
        entry = Estimate.of(self._numbers[label].prior)
        return entry.low, entry.high

    def plot(self) -> Figure:
        """Return a figure of the prior and the posterior of each of the first 24 unknown numbers."""
        first = list(self._numbers.items())[:_MOST_PANELS]
        return belief_plots.prior_and_posterior(
            {label: (each.prior, each.posterior, each.positive) for label, each in first}
        )

    def to_arviz(self) -> Any:
        """Return the posterior for ArviZ, as an InferenceData (ArviZ 0.23) or a DataTree (ArviZ 1.x).

        In its log-likelihood, one observation is a unit's whole history, or one run of the outage records.
        """
        return arviz_adapter.to_arviz(self._arviz_groups)

    @cached_property
    def _arviz_groups(self) -> dict[str, xr.Dataset]:
        posterior, sample = self._posterior, ("chain", "draw")
        rows = {
            f"{name}_dim": list(each.labels) for name, each in self._learned.unknowns.items() if each.labels
        }

        def variables(draws: Mapping[str, NDArray]) -> dict[str, tuple]:
            return {
                name: (
                    (*sample, f"{name}_dim", *(f"{name}_dim_{axis}" for axis in range(1, values.ndim)))[
                        : values.ndim
                    ],
                    values,
                )
                for name, values in draws.items()
            }

        layout = posterior.statistics["lp"].shape
        groups = {
            "posterior": variables(posterior.draws),
            "prior": variables({name: values[None] for name, values in self._prior.items()}),
            "sample_stats": variables(posterior.statistics),
            "log_likelihood": {
                name: ((*sample, dimension), values.reshape(*layout, -1))
                for (name, dimension), values in self._pointwise().items()
            },
        }
        attributes = {"plant": self.plant.name, "time_unit": self.plant.time_unit or ""}
        attributes |= {"method": posterior.method}
        return arviz_adapter.datasets(
            groups, rows | {"unit": list(self._history.units)}, attributes | {"seed": self._seed}
        )

    @single_threaded()
    @torch.no_grad()
    def _pointwise(self) -> dict[tuple[str, str], NDArray]:
        program, engine, found = self._program, self._program.engine, {}
        draws = {name: engine.values().tensor(values) for name, values in (self._learned.draws or {}).items()}
        if program.evidence is not None:
            found["history", "unit"] = program.unit_log_likelihood(draws)
        if program.records:

            def runs(draw: dict[str, torch.Tensor]) -> torch.Tensor:
                values = Values(self._learned, draw, engine.device, engine.dtype)
                return torch.cat([part.log_likelihood(values) for part in program.records])

            found["records", "run"] = torch.vmap(runs, chunk_size=64)(draws).cpu().numpy()
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `learn --json` prints."""
        return {
            "plant": self.plant.name,
            "time_unit": self.plant.time_unit,
            "interval": INTERVAL,
            "seed": self._seed,
            "parameters": {row.pop("parameter"): row for row in self.summary().to_dict("records")},
            "uninformed": list(self.uninformed),
            "diagnostics": self._posterior.diagnostics(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        writers = {
            "posterior.nc": lambda path: arviz_adapter.write_netcdf(
                self._arviz_groups, path, self.provenance
            ),
            "parameters.csv": csv_writer(self.summary()),
            "learned.png": png_writer(self.plot()),
        }
        return {**self.plant.writers(), **writers}
