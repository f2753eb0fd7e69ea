"""The flags of every command that fits records."""

from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer

from ppl_maint.cli import reading
from ppl_maint.errors import InputError


def _model(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel="The model")


def _sampler(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel="The sampler")


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="An outage log or a life table: CSV, TSV, xlsx or Parquet.")
]
By = Annotated[
    str | None,
    _model(
        "--by", "What shares parameters: component, unit, unit+component, fleet, or a table's group.", "WHAT"
    ),
]
Life = Annotated[
    str | None, _model("--life", "weibull (default), weibull3, exponential or lognormal.", "NAME")
]
Repair = Annotated[
    str | None,
    _model(
        "--repair", "perfect (default for a log), minimal (for a table of recurrences) or imperfect.", "KIND"
    ),
]
RepairTime = Annotated[str | None, _model("--repair-time", "lognormal (default), weibull or none.", "NAME")]
Compare = Annotated[bool, _model("--compare", "Fit each choice left open above, and compare them by LOO.")]
Pool = Annotated[bool, _model("--pool/--no-pool", "Let groups borrow from each other (default).")]
Prior = Annotated[
    list[str] | None, _model("--prior", "A 90% range, such as shape=1.5..4. Repeatable.", "NAME=LOW..HIGH")
]
NewAtStart = Annotated[bool, _model("--new-at-start", "Everything was new when the log's window began.")]
PlannedRenews = Annotated[
    bool, _model("--planned-renews", "A planned outage renews the component that it names, or else its unit.")
]
Method = Annotated[str, _sampler("--method", "NAME", "nuts (default), or the quick laplace or svi.")]
Chains = Annotated[int | None, _sampler("--chains", "N", "Chains; 8 by default.")]
Draws = Annotated[int | None, _sampler("--draws", "N", "For each chain; by default 500, and more if needed.")]
Warmup = Annotated[int | None, _sampler("--warmup", "N", "Tuning draws for each chain; 200 by default.")]
TargetAccept = Annotated[
    float | None, _sampler("--target-accept", "P", "By default 0.9, and 0.98 after a divergence.")
]
Device = Annotated[str, _sampler("--device", "NAME", "The torch device, such as cuda; cpu by default.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")]
Progress = Annotated[bool, typer.Option("--progress/--no-progress", help="Show progress on standard error.")]


def library_options(flags: dict[str, Any]) -> dict[str, Any]:
    """A command's flags as keyword arguments for the function of the same name."""
    read = reading.reading_options(*(flags[name] for name in signature(reading.reading_options).parameters))
    ranges = reading.key_values(flags["prior"], "--prior NAME=LOW..HIGH")
    options = flags | read | {"prior": {name: _range(name, text) for name, text in ranges.items()} or None}
    return {
        name: value
        for name, value in options.items()
        if value is not None and name not in ("file", "as_json")
    }


def _range(name: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(".."))
    except ValueError:
        raise InputError(
            f"--prior {name}={text}: give a range of two numbers, such as shape=1.5..4."
        ) from None
    return low, high
