"""The `ppl-maint` command. Commands import the library when they run, so that `--help` is quick."""

import atexit
import gc
import re
import sys
import warnings
from typing import Any

import typer

from ppl_maint.cli import policies
from ppl_maint.cli.advise import advise
from ppl_maint.cli.availability import availability
from ppl_maint.cli.check import check
from ppl_maint.cli.compare import compare
from ppl_maint.cli.diagnose import diagnose
from ppl_maint.cli.elicit import elicit
from ppl_maint.cli.events import events
from ppl_maint.cli.fit import fit
from ppl_maint.cli.forecast import forecast
from ppl_maint.cli.indices import indices
from ppl_maint.cli.interactions import interactions
from ppl_maint.cli.learn import learn
from ppl_maint.cli.output import print_line, printable
from ppl_maint.cli.rank import rank
from ppl_maint.cli.study import demo, study
from ppl_maint.cli.tree import tree
from ppl_maint.core.errors import FileWarning, InputError, PplMaintError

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


for command in (
    demo,
    events,
    fit,
    study,
    check,
    diagnose,
    forecast,
    learn,
    availability,
    interactions,
    elicit,
    indices,
    tree,
    rank,
):
    app.command()(command)
app.command(help=f"{advise.__doc__}\n\n{policies.NAMES}")(advise)
app.command(help=f"{compare.__doc__}\n\n{policies.NAMES}\n{policies.TUNING}")(compare)


def main() -> None:
    gc.set_threshold(700, 10, 1000)  # a full collection walks all of torch and pandas, and finds nothing
    atexit.register(gc.freeze)  # nor is one needed at exit
    try:
        app(prog_name="ppl-maint")
    except PplMaintError as error:
        print(f"Error: {printable(str(error), stderr=True)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (MemoryError, RuntimeError) as error:
        if not _is_out_of_memory(error):
            raise
        error.__traceback__ = None  # which holds what filled the memory
        print(f"Error: {_OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(1)


def _is_out_of_memory(error: Exception) -> bool:
    """torch raises a RuntimeError, on the CPU and on a GPU."""
    return isinstance(error, MemoryError) or bool(
        re.search("allocate memory|(out of|not enough) memory|bad_alloc", str(error))
    )
