"""The flags of every command that fits records."""

from pathlib import Path
from typing import Annotated

import typer

from ppl_maint.cli.options import panel

model, sampler = panel("The model"), panel("The sampler")

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="An outage log or a life table: CSV, TSV, xlsx or Parquet.")
]
By = Annotated[
    str | None,
    model(
        "--by", "WHAT", "What shares parameters: component, unit, unit+component, fleet, or a table's group."
    ),
]
Life = Annotated[
    str | None, model("--life", "NAME", "weibull (default), weibull3, exponential or lognormal.")
]
Repair = Annotated[
    str | None,
    model(
        "--repair", "KIND", "perfect (default for a log), minimal (for a table of recurrences) or imperfect."
    ),
]
RepairTime = Annotated[str | None, model("--repair-time", "NAME", "lognormal (default), weibull or none.")]
Compare = Annotated[bool, model("--compare", "", "Fit each choice left open above, and compare them by LOO.")]
Pool = Annotated[bool, model("--pool/--no-pool", "", "Let groups borrow from each other (default).")]
Prior = Annotated[
    list[str] | None,
    model(
        "--prior",
        "NAME=LOW..HIGH",
        "A 90% range, such as shape=1.5..4, or from elicit: scale=pooled.yaml:QUESTION. Repeatable.",
    ),
]
NewAtStart = Annotated[bool, model("--new-at-start", "", "Everything was new when the log's window began.")]
PlannedRenews = Annotated[
    bool,
    model("--planned-renews", "", "A planned outage renews the component that it names, or else its unit."),
]
Method = Annotated[str, sampler("--method", "NAME", "nuts (default), or the quick laplace or svi.")]
Chains = Annotated[int | None, sampler("--chains", "N", "Chains; 8 by default.")]
Draws = Annotated[int | None, sampler("--draws", "N", "For each chain; by default 500, and more if needed.")]
Warmup = Annotated[int | None, sampler("--warmup", "N", "Tuning draws for each chain; 200 by default.")]
TargetAccept = Annotated[
    float | None, sampler("--target-accept", "P", "By default 0.9, and 0.98 after a divergence.")
]
Device = Annotated[str, sampler("--device", "NAME", "The torch device, such as cuda; cpu by default.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on a Dask cluster, tcp://HOST:PORT. The result is the same.",
    ),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        "--checkpoint", metavar="DIR", help="Keep finished chunks here, to resume from; by default in --out."
    ),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")]
Progress = Annotated[bool, typer.Option("--progress/--no-progress", help="Show progress on standard error.")]
