"""Covariates: what is known about each item that may lengthen or shorten its life."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.words import as_text, counted, fold, is_value, map_distinct, quoted
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.headers import find_header

BLANK = "(blank)"
MOST_LEVELS = 30
_SAYS_UNUSED = re.compile(
    r"^Did not use .* gives a column a role\.$|were kept, but do not change the result\.$"
)


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of some series, as terms that each have a slope.

    A column of numbers is one term. A column of labels has a term of 1 or 0 for each label but the commonest.

    Attributes:
        headers: The columns that were used.
        terms: The names of the terms, such as "Salinity" and "Site=north".
        values: Each series' terms in the columns' own units, (series, term).
        typical: The terms of each group's typical item, (group, term).
        typical_items: Each group's typical item, by header: the mean of a number, or the commonest label.
        varies: Whether a term differs between the items of a group, (group, term).
        spread: The change in each term that the model takes as its unit, (term,).
    """

    headers: tuple[str, ...]
    terms: tuple[str, ...]
    values: NDArray[np.float64]
    typical: NDArray[np.float64]
    typical_items: tuple[dict[str, float | str], ...]
    varies: NDArray[np.bool_]
    spread: NDArray[np.float64]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, traits: pd.DataFrame, group: NDArray, count: NDArray) -> "Covariates":
        """Build the covariates from a row of `traits` for each series, with its group and its weight."""
        terms: dict[str, NDArray] = {}
        centres, spreads, warnings = [], [], []
        items: list[dict[str, float | str]] = [{} for _ in range(group.max() + 1)]
        for header, cells in traits.reset_index(drop=True).items():
            if cells.isna().all():
                raise InputError(f"--covariate {header}: the column has no value for any item. Leave it out.")
            if cells.dtype.kind == "f":
                means = _means(str(header), cells.to_numpy(), group, count)
                terms[str(header)] = values = np.where(cells.isna(), means[group], cells)
                centres.append(means)
                spreads.append(np.average((values - means[group]) ** 2, weights=count) ** 0.5)
                usual, stand_in = means.tolist(), "the typical value, which understates the column's effect"
            else:
                labels = _labels(str(header), cells)
                counts = pd.Series(count).groupby([group, labels]).sum().unstack(fill_value=0)
                usual, stand_in = counts.idxmax(axis=1).tolist(), f"a label of their own, {BLANK}"
                for label in counts.columns.drop(counts.sum().idxmax()):
                    terms[f"{header}={label}"] = labels.eq(label).to_numpy(float)
                    centres.append(np.array([each == label for each in usual], float))
                    spreads.append(1.0)
            if (cells if cells.dtype.kind == "f" else labels).groupby(group).nunique().max() < 2:
                raise InputError(
                    f"--covariate {header}: it is the same for all the items of a group, so its effect "
                    "cannot be told from the group's own scale. Leave it out, or give wider groups with --by."
                )
            if missing := round(count[cells.isna()].sum()):
                warnings.append(f"{header!r} is empty for {counted(missing, 'item')}. They take {stand_in}.")
            for item, value in zip(items, usual, strict=True):
                item[str(header)] = value
        table = pd.DataFrame(terms)
        varies = table.groupby(group).nunique().to_numpy() > 1
        typical, spread = np.stack(centres, 1), np.array(spreads)
        return cls(
            tuple(traits),
            tuple(terms),
            table.to_numpy(),
            typical,
            tuple(items),
            varies,
            spread,
            tuple(warnings),
        )

    def taken(self, series: NDArray, groups: NDArray) -> "Covariates":
        """Return the covariates of these series and these groups. Either may be repeated."""
        return replace(
            self,
            values=self.values[series],
            typical=self.typical[groups],
            typical_items=tuple(self.typical_items[each] for each in groups),
            varies=self.varies[groups],
        )


def _means(header: str, values: NDArray, group: NDArray, count: NDArray) -> NDArray:
    """Return each group's mean. A group with no value takes the mean of all the items."""
    if np.isinf(values).any():
        raise InputError(f"--covariate {header}: a value is infinite. Correct it, or leave its cell empty.")
    weight = count * ~np.isnan(values)
    totals, weights = np.bincount(group, weight * np.nan_to_num(values)), np.bincount(group, weight)
    return np.divide(totals, weights, np.full(len(totals), totals.sum() / weights.sum()), where=weights > 0)


def _labels(header: str, cells: pd.Series) -> pd.Series:
    """Return labels in which case and spacing make no difference, and a blank is a label too."""
    distinct = cells.dropna().unique()
    words = [each for each in distinct if not is_value(each)]
    if 2 * len(words) < len(distinct):
        raise InputError(
            f"--covariate {header}: it holds cells such as {quoted(words or distinct, 3)}, which cannot be "
            "read as numbers. Write plain numbers, or leave such cells empty."
        )
    spelling = {fold(each): each for each in reversed(distinct)}
    if len(spelling) > MOST_LEVELS:
        raise InputError(
            f"--covariate {header}: it has {len(spelling):,} different labels, and a covariate may have "
            f"{MOST_LEVELS}. Merge some, or leave it out."
        )
    return map_distinct(cells, lambda cell: spelling.get(fold(as_text(cell)), BLANK))


def available(records: OutageLog | LifeTable) -> pd.DataFrame:
    """Return the columns that could be covariates. A log has them in its asset register."""
    if isinstance(records, LifeTable):
        return records._traits
    register = records._background.register
    return pd.DataFrame() if register is None else register.replace("", np.nan).apply(_as_numbers)


def _as_numbers(cells: pd.Series) -> pd.Series:
    """Return a column of text as numbers if it has nothing else. "0,5" is a half, but "1,200" is unclear."""
    text = cells.astype(object).map(lambda cell: re.sub(r",(?!\d{3}$)", ".", cell), na_action="ignore")
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    return numbers if numbers.count() == cells.count() else cells


def chosen(records: OutageLog | LifeTable, names: str | Sequence[str] | None) -> list[str]:
    """Return the headers of the columns that a user names as covariates."""
    headers = []
    for name in [names] if isinstance(names, str) else names or ():
        known = list(available(records))
        if header := find_header(name, known):
            headers.append(header)
            continue
        roles = [role for role, column in records.columns.items() if find_header(name, [column])]
        if isinstance(records, OutageLog):
            remedy = (
                f"the asset register has no such spare column. {choices(name, known)}"
                if known
                else "a log's covariates are further columns of its asset register. Give one with --assets."
            )
        elif roles:
            remedy = f"that column was read as the {roles[0]}. If it is not, give --column {roles[0]}=."
        else:
            remedy = (
                f"{records.source} has no such column with one value for each item. {choices(name, known)}"
            )
        raise InputError(f"--covariate {name}: {remedy}")
    return list(dict.fromkeys(headers))


def of_parts(log: OutageLog, parts: pd.DataFrame, headers: Sequence[str]) -> pd.DataFrame:
    """Return the register's value for each `unit` and `component`, or else the value for its whole unit.

    Where the register has several rows for a part, the last counts, since it describes the part in service.
    """
    register = available(log)[list(headers)]
    units, components = register.index.get_level_values(0), register.index.get_level_values(1).map(fold)
    wanted = pd.MultiIndex.from_arrays([parts["unit"], parts["component"].map(fold)])
    own = register.groupby([units, components]).last().reindex(wanted).set_axis(parts.index)
    by_unit = register.groupby(units)
    agreed = by_unit.last().where(by_unit.nunique() == 1).reindex(parts["unit"]).set_axis(parts.index)
    whole = register[components == ""].groupby(level=0).last().reindex(parts["unit"]).set_axis(parts.index)
    # A unit's rows for other components say nothing about this one.
    return own.where(own.notna(), whole.where(whole.notna(), agreed.where(parts["component"].eq(""), axis=0)))


def covariate_notes(records: OutageLog | LifeTable, used: Iterable[str]) -> list[str]:
    """Return the notes of the records, amended to name the columns that are, or could be, covariates."""
    traits, used, notes = available(records), list(used), list(records.notes)
    spare = [each for each in traits if each not in used and each != records.columns.get("group")]
    if used:
        others = records.other_columns if isinstance(records, LifeTable) else None
        unused = [each for each in (spare if others is None else others) if each not in used]
        unused = [each for each in unused if each not in records.columns.values()]
        notes = [note for note in notes if not _SAYS_UNUSED.search(note)]
        notes += [f"Did not use {quoted(unused)}."] * bool(unused)
    if likely := [each for each in spare if _describes_items(traits[each])]:
        notes.append(
            f"{quoted(likely)} could be {'covariates' if likely[1:] else 'a covariate'}. To fit the effect "
            f'on life, give `fit` or `study` a flag such as --covariate "{likely[0]}".'
        )
    return notes


def _describes_items(cells: pd.Series) -> bool:
    """Return whether a column varies as a measurement or a kind does, and not as a name or a row number."""
    levels = cells.nunique()
    if cells.dtype.kind == "f":
        return levels > 1 and not (levels > 3 and cells.diff().iloc[1:].eq(1).all())
    return 1 < levels <= min(MOST_LEVELS, cells.count() / 2) and not any(
        map(is_value, cells.dropna().unique())
    )
