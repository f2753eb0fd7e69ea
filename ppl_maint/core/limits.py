"""How large an input may be. Each limit is far above real use, and docs/limits.md lists them all."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

from ppl_maint.core.errors import InputError

MEGABYTE = 10**6

#: The size of a table's files together, and also of what a compressed file expands to.
TABLE_BYTES = 500 * MEGABYTE
ROWS = 5_000_000
COLUMNS = 20_000
#: Rows times columns, empty cells included.
CELLS = 100_000_000
#: The length of a cell in a text file. This is the limit of the csv module.
CELL_CHARACTERS = 131_072
#: The elements in all the XML of a workbook. A filled cell takes two.
WORKBOOK_ELEMENTS = 40_000_000
#: The files in all the folders and zip archives of one table.
FILES = 50_000
#: Zip archives inside each other, counting the outermost.
ARCHIVE_LEVELS = 3
JSON_VALUES = 20_000_000
JSON_LEVELS = 50
#: The levels from the top of an FMEA down to a part.
FMEA_LEVELS = 50

#: The size of a YAML or XML file, of YAML's text with its aliases written out, and of a workbook's styles.
DOCUMENT_BYTES = 50 * MEGABYTE
#: The keys, values and items in a YAML file, with aliases written out.
YAML_ENTRIES = 3_000_000
YAML_LEVELS = 20
XML_ELEMENTS = 1_000_000
XML_LEVELS = 10_000
#: The size of the arrays that are read from a posterior.nc.
POSTERIOR_BYTES = 2000 * MEGABYTE

#: Components, processes and gauges together.
PLANT_NODES = 50_000
#: The states of a node, or the levels of a gauge. A transition matrix has the square of this many entries.
STATES = 10_000
#: Units times periods, in a history and its forecast.
PERIODS = 10_000_000
#: Units times periods times the history's columns of nodes.
HISTORY_CELLS = 500_000_000
#: The default of --memory, in megabytes, which bounds the size of a belief.
BELIEF_MEMORY = 256
#: The nodes in the decision diagram of a fault tree.
DIAGRAM_NODES = 2_000_000
#: Units times the months or years of `indices --every`.
INDEX_ROWS = 2_000_000
#: The events in one run of the event simulation.
EVENTS = 1_000_000
#: The failures of one asset in one simulated future.
FUTURE_FAILURES = 2000

#: The largest --periods of `compare` and `advise`.
PERIODS_AHEAD = 100_000
RUNS = 10_000_000
#: The largest --horizon and --runs of `predict` and `backtest`, and the largest --cuts.
HORIZON_YEARS = 100
FUTURES = 1_000_000
CUTS = 1000
#: The largest --draws and --warmup.
DRAWS = 100_000
CHAINS = 1000


def too_many(source: str, most: int, things: str, remedy: str) -> InputError:
    """Return the error for an input that has more than `most` of some things."""
    return InputError(f"{source} has over {most:,} {things}, which is the limit. {remedy}")


def too_large(subject: str, most: int, remedy: str) -> InputError:
    """Return the error for a file over `most` bytes. `subject` ends in a verb: "log.csv.gz expands to"."""
    return InputError(f"{subject} over {most // MEGABYTE:,} MB, which is the limit. {remedy}")


def check_count(flag: str, value: Any, least: int, most: int = 2**63 - 1) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{flag} must be at most {most:,}, not {int(value):,}.")


def check_number(flag: str, value: Any, what: str, fits: Callable[[Any], bool], remedy: str = "") -> None:
    """Refuse anything but a finite number that `fits`. `what` states the rule, as in "a number above 0"."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < math.inf and fits(value)):
        raise InputError(f"{flag} must be {what}, not {value!r}. {remedy}".rstrip())


def check_positive(flag: str, value: Any, what: str = "a number above zero") -> None:
    """Refuse anything but a number above zero, or None for an option that was left out."""
    if value is not None:
        check_number(flag, value, what, lambda number: number > 0)


def check_choice(flag: str, value: str | None, choices: Iterable[str], *, required: bool = False) -> None:
    """Refuse a value that is not one of the choices. None passes unless the option is `required`."""
    if (required or value is not None) and value not in list(choices):
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.")
