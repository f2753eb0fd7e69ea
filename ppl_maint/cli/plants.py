"""The flags of every command that takes a plant."""

from pathlib import Path
from typing import Annotated

import typer

from ppl_maint.cli.options import panel
from ppl_maint.core.bundled import bundled

question, computation = panel("The question"), panel("The computation")
_BUNDLED = ", ".join(sorted(path.stem for path in bundled("").glob("*.yaml")))

# Not a Path, which would turn the file ./thermal into the bundled name.
Plant = Annotated[
    str,
    typer.Argument(
        metavar="PLANT", help=f"A plant file, a folder with plant.yaml, or a bundled name: {_BUNDLED}."
    ),
]
HISTORY = typer.Argument(metavar="HISTORY", help="Readings and replacements by period: CSV, xlsx or Parquet.")
History = Annotated[Path | None, HISTORY]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="A folder for the full tables and pictures.")]
Node = Annotated[
    list[str] | None,
    question("--node", "NODE", "Give only this node. GAUGE.reading is what a gauge shows. Repeatable."),
]
Sensitivity = Annotated[
    str | None,
    question("--sensitivity", "NODE", "How each parameter moves the probability that this node is down."),
]
Draws = Annotated[
    int | None, computation("--draws", "N", "Draws of the plant's unknowns to average over; 100 by default.")
]
Method = Annotated[
    str | None,
    computation("--method", "NAME", "exact, factored, or auto (default): exact if it fits in memory."),
]
Memory = Annotated[
    float | None, computation("--memory", "MB", "The limit on working memory; 256 by default.")
]
Device = Annotated[
    str | None, computation("--device", "NAME", "The torch device, such as cuda; cpu by default.")
]
Dtype = Annotated[str | None, computation("--dtype", "NAME", "float64 (default) or float32.")]
