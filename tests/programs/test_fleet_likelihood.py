"""The fleet model's likelihood, against a slow twin in SciPy that starts from the log's own rows."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import torch
from pyro import poutine
from pyro.poutine.util import site_is_subsample
from scipy import integrate, special
from tensor_watch import Elsewhere

import ppl_maint
from ppl_maint.engine.filtering.sum_out import sum_out
from ppl_maint.programs.fleet import terms as t
from ppl_maint.programs.fleet.model import fleet
from ppl_maint.programs.fleet.records import FleetRecords
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.records.runs.histories import Histories
from ppl_maint.records.runs.operating_time import life_runs

START, END, HOUR = pd.Timestamp("2020-02-10"), pd.Timestamp("2022-03-20"), pd.Timedelta(hours=1)
#: Every stop lasts this many hours. The model's times are in multiples of UNIT hours.
DOWN, UNIT = 30, 2000.0
#: The hours at which each part failed. Unit B is silent at first, and unit C at last.
FAILURES = {
    ("A", "fan"): [900, 5200, 5290, 11000, 18200],
    ("A", "pump"): [2500, 7000, 13500, 13600],
    ("B", "fan"): [6100, 9000, 18300],
    ("B", "pump"): [8000, 12000, 12100, 16000],
    ("C", "fan"): [1500, 4300, 7700],
    ("C", "pump"): [300, 3000, 3050],
}
PLANNED = {("A", "pump"): [4000, 10000], ("C", "fan"): [2200]}
SHAPES, SCALES = np.array([2.5, 1.4]), np.array([2.2, 1.7])


def stops_of(planned):
    rows = [(*part, "forced", hour) for part, hours in FAILURES.items() for hour in hours]
    rows += [(*part, "planned", hour) for part, hours in PLANNED.items() for hour in hours if planned]
    return pd.DataFrame(rows, columns=["unit", "component", "type", "hour"]).sort_values("hour")


def log_of(stops):
    start = START + stops["hour"] * HOUR
    table = stops.drop(columns="hour").assign(start=start, end=start + DOWN * HOUR)
    return ppl_maint.events(table, from_=START, to=END)


class Model:
    """The model at one draw from its priors, with its log-likelihood."""

    def __init__(self, terms, new=False, planned=False, dtype=torch.float64):
        self.stops, self.new = stops_of(planned), new
        self.histories = histories = Histories.of(log_of(self.stops), "component", new, planned)
        like = torch.zeros((), dtype=dtype, device="cpu")
        self.records = FleetRecords(histories, list(map(frozenset, terms)), histories.kind, UNIT, like)
        self.wear = Weibull.of(*(like.new_tensor(each[histories.kind]) for each in (SHAPES, SCALES)))
        with torch.random.fork_rng():
            torch.manual_seed(3)
            trace = poutine.trace(sum_out).get_trace(lambda: fleet(self.wear, self.records))
        (self.hazards, self.condition), self.posteriors = trace.nodes["_RETURN"]["value"]
        self.values = {name: site["value"] for name, site in trace.nodes.items() if site["type"] == "sample"}
        self.log_likelihood = trace.log_prob_sum(
            lambda _, site: site["is_observed"] and not site_is_subsample(site)
        )


class Part:
    """One asset's hazards, as functions of plain numbers."""

    def __init__(self, model, asset):
        hazards, kind = model.hazards, model.histories.kind[asset]
        self.terms = model.records.terms[kind]
        self.shape, self.scale = (
            float(each[asset].exp()) for each in (hazards.wear.log_shape, hazards.wear.log_scale)
        )
        self.rate = float(hazards.log_trips[asset].exp()) if self.terms & {t.TRIPS, t.SEASON} else 0.0
        self.season = hazards.log_season[kind].exp().numpy() if t.SEASON in self.terms else np.ones(12)
        self.flaws = [(0.0, 1.0, 1.0)] * 2
        if self.terms & {t.REPEATS, t.WEAK}:
            logs = hazards.flaws.log_weight, hazards.flaws.delay.log_shape, hazards.flaws.delay.log_scale
            self.flaws = torch.stack(logs, 1).exp()[[kind, kind + len(SHAPES)]].tolist()

    def wear(self, age):
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def unworn(self, age):
        return np.exp(-((age / self.scale) ** self.shape))

    def hazard(self, age, month, after_planned):
        weight, shape, scale = self.flaws[after_planned]
        flaw = weight * shape / scale * (age / scale) ** (shape - 1) * np.exp(-((age / scale) ** shape))
        return self.wear(age) + self.rate * self.season[month] + flaw


def quad(function, low, high):
    return integrate.quad(function, low, high, epsabs=1e-11, limit=200)[0]


class Twin:
    """One unit's likelihood, worked out run by run from the model's description."""

    def __init__(self, model, unit):
        self.model, self.stops = model, model.stops[model.stops["unit"] == unit]
        months = pd.DatetimeIndex([START, *pd.date_range(START, END, freq="MS"), END])
        self.month_of_year, self.edges = (
            months.month - 1,
            np.array([self.clock(each) for each in (months - START) / HOUR]),
        )
        self.first, self.last = self.clock(self.stops["hour"].min()), self.clock(self.stops["hour"].max())
        self.period = model.histories.period if model.records.periods > 1 else np.zeros(len(months) - 1, int)
        self.last_period = self.period[self.month(self.last)]
        self.first_runs, self.failures, self.survived = [], [], []
        for asset, component in model.histories.assets.query("unit == @unit")["component"].items():
            self.follow(Part(model, asset), self.stops[self.stops["component"] == component])

    def clock(self, hour):
        return (hour - np.clip(hour - self.stops["hour"], 0, DOWN).sum()) / UNIT

    def month(self, time):
        return np.searchsorted(self.edges, time) - 1

    def pieces(self, start, end):
        """The run in pieces, each with its month of the year and its period."""
        cuts = sorted({start, end, *(each for each in (*self.edges, self.last) if start < each < end)})
        for low, high in pairwise(cuts):
            period = self.period[month := self.month(high)]
            if low >= self.last:  # the unit may have left straight after its last event
                period = min(max(period, self.last_period + 1), self.period[-1])
            yield low, high, self.month_of_year[month], period

    def follow(self, part, stops):
        born, after_planned = 0.0, False
        for hour, kind in [*zip(stops["hour"], stops["type"], strict=True), ((END - START) / HOUR, None)]:
            end = self.clock(hour)
            pieces = list(self.pieces(born, end))
            if born == 0 and not self.model.new:
                self.first_runs.append((part, pieces))
            else:
                for low, high, month, period in pieces:
                    hazard = quad(lambda age: part.hazard(age, month, after_planned), low - born, high - born)  # noqa: B023
                    self.survived.append((part, period, hazard))
                if kind == "forced":
                    self.failures.append((part, period, part.hazard(end - born, month, after_planned)))
            born, after_planned = end, kind == "planned"

    def first_run(self, part, pieces, entry=None):
        """The density of a first failure. The part was met at a random age, or else was new at `entry`."""
        _, length, month, _ = pieces[-1]
        trips = sum(part.rate * part.season[month] * (high - low) for low, high, month, _ in pieces)

        def ending(age):
            return part.unworn(age) * (part.wear(age) + part.rate * part.season[month])

        if entry is not None:
            return ending(length - entry) * np.exp(-trips * (length - entry) / length)
        mean_life = quad(lambda age: part.unworn(age) * np.exp(-part.rate * age), 0, np.inf)
        return (
            quad(lambda age: ending(age + length) * np.exp(-part.rate * age), 0, np.inf)
            / mean_life
            * np.exp(-trips)
        )

    def entries(self):
        """The joint density of the first runs and of having been in service, and then of entering late."""
        share = (
            float(self.model.values["logit_late_share"].sigmoid()) if self.model.records.has(t.LATE) else 0
        )

        def given(entry=None):
            return np.prod([self.first_run(*run, entry) for run in self.first_runs])

        return (1 - share) * given(), share and share * quad(given, 0, self.first) / self.edges[-1]

    def states(self):
        """The log joint density of the later runs and each final state, of which the last is having left."""
        condition, periods = self.model.condition, self.period[-1] + 1
        levels, shared = condition.levels.numpy()[:-1], np.broadcast_to(condition.fleet.numpy(), periods)
        evidence = np.zeros((periods, len(levels) + 1))
        for part, period, hazard in self.survived:
            evidence[period, :-1] -= hazard * np.exp((levels + shared[period]) * (t.DRIFT in part.terms))
        for part, period, hazard in self.failures:
            evidence[period, :-1] += np.log(hazard) + (levels + shared[period]) * (t.DRIFT in part.terms)
        evidence[: self.last_period + 1, -1] = -np.inf
        chain = condition.chain()
        joint = chain.initial.log().numpy() + evidence[0]
        for each in evidence[1:]:
            joint = special.logsumexp(joint[:, None] + chain.transition.log().numpy(), 0) + each
        return joint


#: The terms of the fan, and then those of the pump.
MODELS = [
    *([{term}, set()] for term in (t.REPEATS, t.WEAK, t.TRIPS, t.SEASON, t.UNITS, t.DRIFT)),
    [{t.DRIFT, t.FLEET_DRIFT}] * 2,
    [{t.LATE}] * 2,
    [{t.LEFT}] * 2,
    EVERY := [
        {t.REPEATS, t.SEASON, t.UNITS, t.LATE, t.LEFT},
        {t.WEAK, t.TRIPS, t.DRIFT, t.FLEET_DRIFT, t.LATE, t.LEFT},
    ],
]


def named(terms):
    return "+".join(sorted(set().union(*terms)))


@pytest.mark.parametrize("terms", MODELS, ids=named)
def test_each_term_matches_the_twin(terms):
    model = Model(terms)
    twins = [Twin(model, unit) for unit in "ABC"]
    entries, states = (np.array([each(twin) for twin in twins]) for each in (Twin.entries, Twin.states))
    expected = np.log(entries.sum(1)).sum() + special.logsumexp(states, 1).sum()
    assert float(model.log_likelihood) == pytest.approx(expected, abs=0.01)
    if model.records.has(t.LATE):
        assert model.posteriors["entry"][:, 0].numpy() == pytest.approx(
            entries[:, 0] / entries.sum(1), abs=2e-3
        )
    if model.records.has(t.DRIFT, t.LEFT):
        assert model.posteriors["condition"].numpy() == pytest.approx(special.softmax(states, 1), abs=1e-6)


def test_planned_renewals_have_flaws_of_their_own():
    model = Model([{t.REPEATS, t.SEASON}, {t.WEAK, t.DRIFT}], new=True, planned=True)
    expected = sum(special.logsumexp(Twin(model, unit).states()) for unit in "ABC")
    assert float(model.log_likelihood) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("new", "planned", "tolerance"), [(False, False, 0.01), (True, False, 1e-7), (True, True, 1e-7)]
)
def test_with_no_terms_it_is_the_plain_likelihood(new, planned, tolerance):
    model = Model([set(), set()], new, planned)
    plain = Likelihood(life_runs(log_of(model.stops), "component", new_at_start=new, planned_renews=planned))
    life = Weibull.of(plain.tensor(SHAPES), plain.tensor(SCALES * UNIT / plain.unit))
    expected = plain.total(life, None) + plain.runs.failures.sum() * np.log(UNIT / plain.unit)
    assert float(model.log_likelihood) == pytest.approx(float(expected), abs=tolerance)


def test_the_seasons_average_one_and_the_chances_of_moving_add_up():
    model = Model(EVERY)
    assert model.hazards.log_season.exp().mean(1).tolist() == pytest.approx([1, 1])
    chain = model.condition.chain()
    assert [*chain.transition.sum(1).tolist(), float(chain.initial.sum())] == pytest.approx(
        [1] * (len(chain.initial) + 1)
    )


def test_the_device_and_the_dtype_are_those_of_the_records():
    double, single = Model(EVERY), Model(EVERY, dtype=torch.float32)
    assert single.log_likelihood.dtype == single.posteriors["condition"].dtype == torch.float32
    assert single.log_likelihood.isfinite()
    latent = {
        name: value for name, value in double.values.items() if value.is_floating_point() and value.numel()
    }
    with Elsewhere():
        _, posteriors = poutine.condition(sum_out, latent)(lambda: fleet(double.wear, double.records))
    torch.testing.assert_close(posteriors, double.posteriors)
