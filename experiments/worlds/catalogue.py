"""The worlds by which advice is judged. Each has four units and ten years, unless it says otherwise."""

from dataclasses import replace
from typing import Any

from .description import YEAR, Life, Part, Tag, Unit, World

#: The least share of the attainable saving to capture or, where age does not matter, the greatest share
#: of logs in which to advise a schedule.
TARGETS: dict[Tag, float] = {
    "clean": 0.97,
    "age matters": 0.9,
    "few failures": 0.8,
    "age does not matter": 0.1,
}


def mill(shape: float, scale: float, **mechanisms: Any) -> tuple[Part, ...]:
    """Return the parts of a unit that has only a mill, with a Weibull life."""
    return (Part("Mill", Life(shape, scale), **mechanisms),)


def weibulls(**lives: tuple[float, float]) -> tuple[Part, ...]:
    """Return parts with the given names, shapes and scales."""
    return tuple(Part(name, Life(*life)) for name, life in lives.items())


def alike(count: int) -> tuple[Unit, ...]:
    """Return identical units that serve throughout the log."""
    return (Unit(),) * count


def unlike(*stretches: float) -> tuple[Unit, ...]:
    """Return units whose lives are multiplied by the given factors."""
    return tuple(map(Unit, stretches))


def entering(*years: float) -> tuple[Unit, ...]:
    """Return units that enter service so many years into the log."""
    return tuple(Unit(enters=year) for year in years)


def leaving(*years: float) -> tuple[Unit, ...]:
    """Return units that leave service so many years into the log."""
    return tuple(Unit(leaves=year) for year in years)


def world(name: str, parts: tuple[Part, ...], units: tuple[Unit, ...] = alike(4), **options: Any) -> World:
    """Return a world in which age matters."""
    return World(name, "age matters", parts, units, **options)


def tagged(tag: Tag, *worlds: World) -> tuple[World, ...]:
    """Return the worlds with another tag."""
    return tuple(replace(each, tag=tag) for each in worlds)


RANDOM = weibulls(Mill=(1, 6500), Valve=(1, 10_000), Pump=(1, 11_500), Fan=(1, 12_500), Tubes=(1, 13_500))
WEARING = weibulls(Mill=(3, 7500), Valve=(2.5, 9000), Pump=(3.5, 13_000), Fan=(3, 17_000), Tubes=(2.8, 8500))

CLEAN = tagged(
    "clean",
    world("clean-shape-2", mill(2, 5000)),
    world("clean-shape-3", mill(3, 6000)),
    world("clean-shape-5", mill(5, 9000), alike(3)),
    world("clean-short-records", mill(2.5, 9000), alike(30), years=3),
    world("clean-five-parts", WEARING),
    world("clean-no-components", mill(3, 6000), names_components=False),
)
ONE_MECHANISM = (
    world("repeats", mill(3.5, 8000, repeats=0.25)),
    world("repeats-after-failures", mill(3.5, 8000, repeats=0.25, repeats_after="failures")),
    world("repeats-slow", mill(3, 11_000, repeats=0.15, repeat_hours=200), alike(8), years=8),
    world("planned-by-age", mill(3, 6000, replace_at=3500)),
    world("planned-by-age-large", mill(2.5, 14_000, replace_at=10_000), alike(10), years=8),
    world("planned-by-calendar", mill(3, 8000, replace_every=0.75 * YEAR)),
    world("planned-inspections", mill(3, 7000, inspect_every=YEAR / 2)),
    world("planned-inspections-few", mill(2.5, 22_000, inspect_every=YEAR)),
    world("planned-overhauls", WEARING[:3], overhaul_every=1.5 * YEAR),
    world("late-units", mill(2.5, 9000), alike(2) + entering(4.5, 6)),
    world("late-units-large", mill(3, 12_000), alike(3) + entering(1, 2.5, 4, 5.5, 7)),
    world("leaving-units", mill(3, 7000), alike(3) + leaving(3, 5.5)),
    world("one-bad-unit", mill(3.5, 10_000), unlike(0.25, 1.2, 1.4, 1.6)),
    world("one-bad-unit-large", mill(2.8, 13_000), alike(8) + unlike(0.3), years=7),
    world("all-units-differ", mill(3, 8000), unlike(0.45, 0.65, 0.85, 1.15, 1.55, 2.2)),
    world("trips-beside-wear", mill(4, 7000, trips=0.5)),
    world("seasonal-trips-beside-wear", mill(4, 7000, trips=0.5, trip_season=2.5)),
    world("season-times-wear", mill(3, 7000, season=1.2)),
)
COMBINED = (
    world("both-repeats-and-late", mill(3.5, 8000, repeats=0.2), alike(3) + entering(3, 6)),
    world(
        "both-repeats-and-planned",
        mill(3, 6000, repeats=0.25, repeats_after="failures", replace_at=4500),
    ),
    world("both-bad-unit-and-planned", mill(3.5, 9000, replace_every=YEAR), alike(4) + unlike(0.35)),
    world("both-trips-and-turnover", mill(4, 7000, trips=0.35), alike(3) + entering(5) + leaving(5)),
    world(
        "both-parts-and-units",
        (
            *mill(3.5, 8000, repeats=0.15),
            Part("Pump", Life(3, 9000), replace_at=7000),
            Part("Screen", autumn=0.6),
            Part("Valve", Life(1, 15_000)),
        ),
        unlike(0.5, 1, 1.1, 1.2) + entering(4),
    ),
)
#: A Weibull model with optional terms has no term for these.
FOREIGN = (
    world("foreign-lognormal", (Part("Mill", Life(0.4, 6000, "lognormal")),)),
    world("foreign-gamma", (Part("Mill", Life(5, 1200, "gamma")),)),
    world("foreign-two-suppliers", mill(4, 10_000, second_life=Life(4, 3500), second_share=0.35)),
    world("foreign-storms", mill(4, 7000, storms=0.4)),
    world("foreign-unrecorded", mill(3, 6000), unrecorded=0.1),
    world("foreign-whole-days", mill(3, 5000), whole_days=True),
)
FEW_FAILURES = tagged(
    "few failures",
    world("rare-wearing-part", RANDOM + weibulls(Rotor=(4, 60_000)), judged="Rotor"),
    world("rare-wearing-part-large", RANDOM[:3] + weibulls(Rotor=(5, 70_000)), alike(6), judged="Rotor"),
)
AGELESS = tagged(
    "age does not matter",
    world("random-one-part", mill(1, 6000)),
    world("random-five-parts", RANDOM),
    world("random-inspected", mill(1, 12_000, inspect_every=YEAR / 2)),
    world("random-falling-hazard", mill(0.7, 5000)),
    world("random-rare-part", WEARING + weibulls(Relay=(1, 90_000)), judged="Relay"),
    world("random-autumn", (Part("Intake screen", autumn=0.7),)),
    world("random-autumn-large", (Part("Intake screen", autumn=0.9),), alike(9), years=7),
    world("random-season", mill(1, 6000, season=2)),
    world("random-drift", mill(1, 5000, drift=0.5)),
)

WORLDS = {each.name: each for each in CLEAN + ONE_MECHANISM + COMBINED + FOREIGN + FEW_FAILURES + AGELESS}
