import re
from pathlib import Path

from ppl_maint.core import limits

#: The words with which each row of docs/limits.md starts.
ROWS = {
    "A table's file": "TABLE_BYTES",
    "Rows, or lines": "ROWS",
    "Columns": "COLUMNS",
    "Rows times columns": "CELLS",
    "Characters in a cell": "CELL_CHARACTERS",
    "XML elements in a workbook": "WORKBOOK_ELEMENTS",
    "Files in a table's": "FILES",
    "Levels of zip": "ARCHIVE_LEVELS",
    "Values in a JSON": "JSON_VALUES",
    "Levels of JSON": "JSON_LEVELS",
    "Levels of an FMEA": "FMEA_LEVELS",
    "A YAML or XML file": "DOCUMENT_BYTES",
    "YAML keys": "YAML_ENTRIES",
    "Levels of YAML": "YAML_LEVELS",
    "Nodes of a plant": "PLANT_NODES",
    "States of a node": "STATES",
    "XML elements in a fault tree": "XML_ELEMENTS",
    "Levels of XML": "XML_LEVELS",
    "Arrays read": "POSTERIOR_BYTES",
    "Units times periods,": "PERIODS",
    "Units times periods times": "HISTORY_CELLS",
    "Memory for a belief": "BELIEF_MEMORY",
    "Nodes of a fault tree": "DIAGRAM_NODES",
    "Units times months": "INDEX_ROWS",
    "Events in one run": "EVENTS",
    "`--periods`": "PERIODS_AHEAD",
    "`--horizon`": "HORIZON_YEARS",
    "Failures of one asset": "FUTURE_FAILURES",
    "`--runs` of `predict`": "FUTURES",
    "`--cuts`": "CUTS",
    "`--runs` of other": "RUNS",
    "`--draws`": "DRAWS",
    "`--chains`": "CHAINS",
}


def test_the_manual_states_every_limit_as_it_is():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text("utf-8")
    stated = {}
    for what, number in re.findall(r"^\| (.+?) \| ([\d,]+)(?: MB| years)? \|", page, re.MULTILINE):
        (name,) = (name for words, name in ROWS.items() if what.startswith(words))
        stated[name] = int(number.replace(",", "")) * (limits.MEGABYTE if name.endswith("BYTES") else 1)
    assert stated == {
        name: most for name, most in vars(limits).items() if name.isupper() and name != "MEGABYTE"
    }
