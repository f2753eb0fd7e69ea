"""The `ppl-maint` command. Commands import the library when they run, so that `--help` is quick."""

import atexit
import gc
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import typer

from ppl_maint.cli.flags import command
from ppl_maint.cli.output import print_line, printable
from ppl_maint.core.errors import FileWarning, InputError, PplMaintError

_POLICIES = """\b
Policies, with T in the plant's time unit or a time such as 3400h or 20w:
  none           never act
  corrective     replace what is known to have failed
  age:T          that, and each component at age T (or age:PART=T,PART=T)
  block:T        that, and each component every T, whatever its age
  RULE:THRESHOLD[,CEILING][,by_cost]
                 replace suspect gauges, and components while P(output
                 available) is below THRESHOLD. RULE picks the component:
       scp       likeliest to have failed; mcp does so by critical process
       fem, fel  likeliest if the output is down: now, or from now on
       rem, rel  saves most downtime: now, or from now on
                 CEILING spares those likelier than that to be working, and
                 by_cost ranks them for their cost
  planner        least expected cost; planner:0.1 takes a tenth the effort
  FILE.py:NAME   your own function from a Belief to Actions
A rule with ,inspect=N also reads the gauges on request every N periods."""
_TUNING = """\
In place of a rule's number, tune or LOW..HIGH searches for the best.

\b
Example:
  ppl-maint compare thermal --policy block:3 --policy scp:0.5 --periods 50"""
_OUT_OF_MEMORY = (
    "There is not enough memory for this job. Take a smaller file, or fewer units, periods, runs or draws; "
    "lower --memory where the command has it; or use a machine with more."
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root(context: typer.Context) -> None:
    """Maintenance decisions for repairable systems, with their uncertainty."""
    context.with_resource(warnings.catch_warnings())
    warnings.simplefilter("always", FileWarning)
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is FileWarning:
            print_line(f"Warning: {message}", style="yellow", stderr=True)
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show


_PARTICULARS: dict[str, dict[str, Any]] = {
    "demo": {"out": Path("demo-report")},
    "advise": {"more_help": _POLICIES},
    "compare": {"more_help": f"{_POLICIES}\n{_TUNING}"},
}
for name in (
    *("demo", "events", "fit", "study", "predict", "backtest", "check", "diagnose", "forecast", "learn"),
    *("availability", "interactions", "elicit", "indices", "tree", "rank", "advise", "compare"),
):
    app.command()(command(name, **_PARTICULARS.get(name, {})))


def main() -> None:
    """Run the command line. An error prints one message, and exits with 2 for bad input and otherwise 1."""
    gc.set_threshold(700, 10, 1000)  # make full collections rare: they walk all of torch and pandas
    atexit.register(gc.freeze)  # skip the full collection at exit too
    try:
        app(prog_name="ppl-maint")
    except PplMaintError as error:
        print(f"Error: {printable(str(error), stderr=True)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (MemoryError, RuntimeError) as error:
        if not _is_out_of_memory(error):
            raise
        error.__traceback__ = None  # the traceback holds on to what filled the memory
        print(f"Error: {_OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(1)


def _is_out_of_memory(error: Exception) -> bool:
    """Return whether an error means that memory ran out. torch says so by a RuntimeError, on any device."""
    return isinstance(error, MemoryError) or bool(
        re.search("allocate memory|(out of|not enough) memory|bad_alloc", str(error))
    )
