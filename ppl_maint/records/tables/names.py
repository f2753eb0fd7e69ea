"""One name for each unit, component or group, however its rows spell it."""

from collections.abc import Mapping

import pandas as pd

from ppl_maint.core.words import counted, fold, map_distinct, quoted, row_list
from ppl_maint.records.tables.table import Table

WHOLE = "all"


def unify(table: Table, names: pd.Series, noun: str) -> pd.Series:
    """Give names that differ only in case, spacing or Unicode form their commonest spelling."""
    spellings: dict[str, list[str]] = {}
    for name in names.value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
        spellings.setdefault(fold(name), []).append(name)
    if varied := [same for same in spellings.values() if len(same) > 1]:
        table.note(
            f"Names that differ only in case or spacing were taken as one {noun}, such as "
            f"{quoted(varied[0])} ({counted(len(varied), noun)} in all)."
        )
    return map_distinct(names, lambda name: spellings[fold(name)][0])


def unit_names(table: Table, columns: Mapping[str, str]) -> pd.Series:
    """Return each row's unit, or "". Units are told apart by id where there is one, and shown by name."""
    names, ids, plants = (table.text(columns.get(role)) for role in ("unit", "unit_id", "plant"))
    if not {"unit", "unit_id", "plant"} & columns.keys():
        table.note("There is no unit column, so all rows are of one unit; --column unit=HEADER names one.")
        return names + WHOLE
    if "unit_id" not in columns and plants.ne("").any() and (unplaced := plants.eq("") & names.ne("")).any():
        table.warnings.append(
            f"{columns['plant']!r} is empty in {row_list(unplaced.index[unplaced])}, "
            "which were taken as units of no plant. Fill it in on every row."
        )
    if "unit" not in columns or "unit_id" not in columns:
        return unify(table, _with_plant(plants, names if "unit" in columns else ids), "unit")

    # An id such as "1" or "GT2" tells units apart only within their plant.
    local = map_distinct(ids, lambda text: 0 < len(text) <= 4, bool)
    ids = unify(table, ids.mask(local, _with_plant(plants, ids)), "unit")
    names = unify(table, names.mask(local | ids.eq(""), _with_plant(plants, names)), "unit")
    return _name_by_id(table, ids, names)


def _with_plant(plants: pd.Series, names: pd.Series) -> pd.Series:
    def join(pair: str) -> str:
        plant, name = pair.split("\n")
        repeats = fold(name).startswith(fold(plant)) and not plant.isdecimal()
        return name if repeats else f"{plant} {name}".strip()

    return map_distinct(plants + "\n" + names, join)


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
    without_id = map_distinct(names, lambda name: by_name.get(name, name))
    return map_distinct(ids, lambda key: shown.get(key, key)).mask(ids.eq(""), without_id)
