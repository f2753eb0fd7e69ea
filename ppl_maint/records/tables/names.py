"""One name for each unit, component or group, however its rows spell it."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ppl_maint.core.words import counted, fold, quoted, row_list
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import as_arrow, bytes_of, distinct_cells, filled_with, map_cells, spread

WHOLE = "all"


def unify(table: Table, names: pd.Series, noun: str) -> pd.Series:
    """Give names that differ only in case, spacing or Unicode form their commonest spelling."""
    if _is_spelled_one_way(names):
        return names
    codes, distinct = distinct_cells(names)
    keys = list(map(fold, distinct))
    spellings: dict[str, list[str]] = {}
    for code in np.argsort(-np.bincount(codes), kind="stable").tolist():
        spellings.setdefault(keys[code], []).append(distinct[code])
    if varied := [same for same in spellings.values() if len(same) > 1]:
        table.note(
            f"Names that differ only in case or spacing were taken as one {noun}, such as "
            f"{quoted(varied[0])} ({counted(len(varied), noun)} in all)."
        )
    return spread([spellings[key][0] for key in keys], codes, names.index)


def _is_spelled_one_way(names: pd.Series) -> bool:
    """Return whether it is plain at a glance that no two names differ only in case or spacing."""
    if names.dtype == object or (array := as_arrow(names)) is None:
        return False
    data = bytes_of(array)[0]
    if data.min(initial=33) > ord(" ") and data.max(initial=33) < ord("a"):  # as serial numbers are
        return True
    distinct = array.unique()
    keys = pc.replace_substring(pc.ascii_lower(distinct), " ", "")
    return pc.all(pc.string_is_ascii(keys)).as_py() and len(keys.unique()) == len(distinct)


def unit_names(table: Table, columns: Mapping[str, str]) -> pd.Series:
    """Return each row's unit, or "". Units are told apart by id where there is one, and shown by name."""
    names, ids, plants = (table.text(columns.get(role)) for role in ("unit", "unit_id", "plant"))
    if not {"unit", "unit_id", "plant"} & columns.keys():
        table.note("There is no unit column, so all rows are of one unit; --column unit=HEADER names one.")
        return filled_with(WHOLE, names.index)
    if "unit_id" not in columns and plants.ne("").any() and (unplaced := plants.eq("") & names.ne("")).any():
        table.warnings.append(
            f"{columns['plant']!r} is empty in {row_list(unplaced.index[unplaced])}, "
            "which were taken as units of no plant. Fill it in on every row."
        )
    if "unit" not in columns or "unit_id" not in columns:
        return unify(table, _with_plant(plants, names if "unit" in columns else ids), "unit")

    # An id such as "1" or "GT2" tells units apart only within their plant.
    local = map_cells(ids, lambda text: 0 < len(text) <= 4, bool)
    ids = unify(table, ids.mask(local, _with_plant(plants, ids)), "unit")
    names = unify(table, names.mask(local | ids.eq(""), _with_plant(plants, names)), "unit")
    return _name_by_id(table, ids, names)


def without_stray_stops(table: Table, units: pd.Series) -> pd.Series:
    """Return the units, with names such as "GT1." and "GT-1" taken as "GT1" where the log has both."""
    first: dict[str, str] = {}
    meant = {}
    for name in sorted(units.value_counts().index, key=lambda name: name.endswith((".", ",", ";"))):
        key = fold(re.sub(r"(?<=[^\W\d_]) ?[-_#]", " ", name)).strip(".,;")
        if key and first.setdefault(key, name) != name:
            meant[name] = first[key]
    if not meant:
        return units
    table.note(f"Took {quoted(meant)} as {quoted(meant.values())}, which differ only by a stray mark.")
    return map_cells(units, lambda name: meant.get(name, name))


def _with_plant(plants: pd.Series, names: pd.Series) -> pd.Series:
    def join(pair: str) -> str:
        plant, name = pair.split("\n")
        repeats = fold(name).startswith(fold(plant)) and not plant.isdecimal()
        return name if repeats else f"{plant} {name}".strip()

    return map_cells(plants + "\n" + names, join) if plants.ne("").any() else names


def _name_by_id(table: Table, ids: pd.Series, names: pd.Series) -> pd.Series:
    pairs = pd.DataFrame({"id": ids, "name": names})[ids.ne("") & names.ne("")]
    pairs = pairs.groupby(["id", "name"]).size().sort_values(ascending=False, kind="stable").reset_index()
    main = pairs.drop_duplicates("id")
    shared = main["name"].duplicated(keep=False)
    shown = {
        key: f"{name} ({key})" if twice else name
        for key, name, twice in zip(main["id"], main["name"], shared, strict=True)
    }
    if shared.any():
        table.note(
            f"Units that share a name are shown with their ids: {quoted(main['name'][shared].unique())}."
        )
    if len(main) < len(pairs):
        renamed = pairs["id"][pairs["id"].duplicated()].unique()
        table.note(f"Ids with several names are shown by the commonest: {quoted(renamed)}.")

    # A row without an id belongs to the one id that its name has elsewhere.
    only = pairs.drop_duplicates("name", keep=False)
    by_name = {name: shown[key] for name, key in zip(only["name"], only["id"], strict=True)}
    without_id = map_cells(names, lambda name: by_name.get(name, name))
    return map_cells(ids, lambda key: shown.get(key, key)).mask(ids.eq(""), without_id)
