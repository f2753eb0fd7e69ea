"""Measure how records are read once their headers or their words are no longer known.

    python experiments/reading_ablation.py [FILE_OR_FOLDER ...]

By default the files are tests/cases/records, tests/cases/life and the public data folder. Each is cut to 200
rows, and its reading with no flags is the reference. A variant hides one header or all of them, shuffles the
columns, puts codes in place of the types, or adds a decoy column. A simulated user who knows the file then
answers each question or warning, for the roles and the words that it names and no others.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import pandas as pd

from ppl_maint import InputError
from ppl_maint.records.outages.labels import read_type, type_words
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.table import read_table

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))
from data_folder import data_folder  # noqa: E402

ROWS, STEPS = 200, 3
RIGHT, ASKED, WARNED, SILENT = "right", "asked", "warned by name", "silently misread"


class Variant(NamedTuple):
    """A changed table, with the right column for each role and the meaning of each code."""

    change: str
    detail: str
    frame: pd.DataFrame
    columns: dict[str, str]
    meanings: dict[str, str]


def figures(records: Any) -> tuple[float, ...]:
    """Return the totals by which two readings are the same."""
    if isinstance(records, OutageLog):
        totals = records.summary().drop(columns="unit").sum().round(1)
        return (len(records.units), records.entries["component"].nunique(), *totals)
    rows = records.rows
    ages = rows.select_dtypes("number").replace(float("inf"), 0).sum().round(1)
    return (records.failures, rows["group"].nunique(), *ages)


def variants(frame: pd.DataFrame, records: Any, random: Random) -> Iterator[Variant]:
    def word() -> str:
        return "".join(random.choice("bgjkvxz") + random.choice("aeiou") for _ in range(3))

    def hidden(change: str, headers: Iterable[str], rows: pd.DataFrame) -> Variant:
        names = {header: word() for header in headers}
        columns = {role: "+".join(names.get(h, h) for h in each) for role, each in parts.items()}
        detail = next(iter(names)) if len(names) == 1 else ""
        return Variant(change, detail, rows.rename(columns=names), columns, meanings)

    parts = {role: [c] if c in frame else c.split("+") for role, c in records.columns.items()}
    types = records.columns.get("type", "")
    labels = frame[types].dropna().astype(str).unique() if types in frame else []
    codes, known = {label: word()[:4].upper() for label in labels}, type_words(types, labels)
    meanings = {label: read_type(label, known).meaning or "ignore" for label in labels}
    meanings |= {code: meanings[label] for label, code in codes.items()}
    for header in dict.fromkeys(header for each in parts.values() for header in each):
        yield with_unit(hidden("one header hidden", [header], frame), frame)
    yield with_unit(hidden("all headers hidden", frame, frame), frame)
    yield hidden("columns shuffled", [], frame[random.sample(list(frame), frame.shape[1])])
    if codes:
        coded = frame.assign(**{types: frame[types].astype(str).map(codes)})
        yield hidden("types as codes", [], coded)
        yield hidden("types as codes", [types], coded)
    decoys = {
        "letters": lambda: random.choice("ABC"),
        "tags": lambda: f"K{random.randint(1, 4)}",
        "amounts": lambda: str(round(random.lognormvariate(5, 1), 2)),
        "numbers": lambda: str(random.randint(100_000, 999_999)),
    }
    for name in random.sample(list(decoys), 2):
        more = frame.assign(**{word(): [decoys[name]() for _ in frame.index]})
        if not frame.duplicated().any():  # rows that differ in the decoy would be no duplicates
            yield hidden("decoy added", [], more)._replace(detail=name)


def with_unit(variant: Variant, original: pd.DataFrame) -> Variant:
    """Return a variant whose hidden headers keep "(min)", as no cell could tell that unit."""
    names = {
        new: f"{new} (min)"
        for new, old in zip(variant.frame, original, strict=True)
        if new != old and re.search(r"(?i:[_ (]min)|Min", old) and variant.columns.get("duration") == new
    }
    columns = {role: names.get(column, column) for role, column in variant.columns.items()}
    return variant._replace(frame=variant.frame.rename(columns=names), columns=columns)


def answers(text: str, variant: Variant, is_log: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Return the columns and the meanings with which a user who knows the file answers a message."""
    truth, columns = dict(variant.columns), {}
    if is_log:
        truth["unit"] = "+".join(
            filter(None, [truth.get("plant"), truth.get("unit_id") or truth.get("unit")])
        )
    for question in text.split(" Also, "):
        offered = re.findall(r'--column "?(\w+)=', question)
        blanks = re.findall(r"--column (\w+)=(?!\w)", question)
        columns |= {role: truth[role] for role in offered if truth.get(role)} or dict.fromkeys(
            blanks[-1:], ""
        )
    words = re.findall(r'--meaning "([^=]+)=KIND', text)
    return columns, {word: variant.meanings[word] for word in words if word in variant.meanings}


def judge(variant: Variant, reference: Any) -> tuple[str, bool, str]:
    """Return the first outcome, whether the remedies lead to the right reading, and the last message."""
    column: dict[str, str] = {}
    meaning: dict[str, str] = {}
    first = text = ""
    for _ in range(1 + STEPS):
        try:
            records = read_records(variant.frame, ReadOptions(column=column, meaning=meaning))
        except InputError as error:
            first, text = first or ASKED, str(error)
        else:
            if figures(records) == figures(reference):
                return first or RIGHT, True, ""
            wrong = set(records.columns.items()) ^ set(variant.columns.items())
            headers = {header for _, each in wrong for header in (each, *each.split("+"))}
            text = " Also, ".join(w for w in records.warnings if any(repr(header) in w for header in headers))
            first = first or (WARNED if text else SILENT)
        columns, meanings = answers(text, variant, isinstance(reference, OutageLog))
        if (column | columns, meaning | meanings) == (column, meaning):
            break
        column, meaning = column | columns, meaning | meanings
    return first, False, f"{column} {text}"


def trials(paths: Iterable[Path]) -> Iterator[tuple[str, Variant, Any]]:
    """Yield each file's name with each of its variants and its reference. Refused files are left out."""
    for path in paths:
        try:
            frame = read_table(path, LOG_HEADERS, may_be_log=True).cells.iloc[:ROWS]
            reference = read_records(frame)
        except InputError:
            continue
        for variant in variants(frame, reference, Random(path.name)):
            yield path.name, variant, reference


def main(places: list[Path]) -> None:
    paths = [path for place in places for path in (sorted(place.iterdir()) if place.is_dir() else [place])]
    rows = []
    for name, variant, reference in trials(paths):
        outcome, mended, message = judge(variant, reference)
        rows.append((name, variant.change, outcome, mended))
        if not mended:
            print(f"{name}: {variant.change} ({variant.detail}): {outcome}. {message[:200]}")
    results = pd.DataFrame(rows, columns=["file", "change", "outcome", "mended"])
    print(f"\n{len(results)} variants of {results['file'].nunique()} files")
    print(pd.crosstab(results["change"], results["outcome"], margins=True).to_string())
    print(f"\nRight within {STEPS} answers")
    print(results.groupby("outcome")["mended"].agg(["sum", "count"]).to_string())


if __name__ == "__main__":
    public = [data_folder() / name for name in ("outages", "maintenance", "life")]
    usual = [TESTS / "cases" / "records", TESTS / "cases" / "life", *filter(Path.is_dir, public)]
    main([Path(each) for each in sys.argv[1:]] or usual)
