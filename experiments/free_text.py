"""Measure the reading of free text on the excavator work orders, against their publishers' labels.

    python experiments/free_text.py

The table excavator_parts.csv is model-written, from the words and labels of the first, third, fifth and later
odd orders alone. The even orders are held out. Matching sees the texts of all the orders, and no label.
"""

import sys
import time
from pathlib import Path

import pandas as pd

import ppl_maint
from ppl_maint.records.free_text.matching import Matcher

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests"))
from data_folder import data_folder  # noqa: E402

PARTS, TEXT = HERE / "excavator_parts.csv", "OriginalShorttext"


def read(name: str, columns: list[str]) -> pd.DataFrame:
    return pd.read_csv(data_folder() / "maintenance" / name, usecols=columns, dtype=str).fillna("")


def share(hits: pd.Series) -> str:
    return f"{hits.mean():.1%} ({hits.sum():,} of {len(hits):,})"


def figures(found: pd.Series, labels: pd.Series) -> list[str]:
    """An order agrees if its part is one of the systems in its label, which joins several by "_"."""
    agrees = pd.Series(
        [bool(part) and part in label.split("_") for part, label in zip(found, labels, strict=True)],
        found.index,
    )
    given, labelled = found != "", labels != ""
    hits = (given, given[labelled], agrees[given & labelled], agrees[labelled], given[~labelled])
    return [share(each) for each in hits]


def main() -> None:
    texts = read("excavators.csv", [TEXT])[TEXT]
    published = read("excavators_labelled.csv", [TEXT, "MajorSystem"])
    if differing := int((texts != published[TEXT]).sum()):
        print(f"The two files differ in the text of {differing} orders.\n")
    labels = published["MajorSystem"]
    parts = {part: words.split("; ") for part, words in pd.read_csv(PARTS).to_numpy()}
    held_out = texts.index % 2 == 1
    unseen = held_out & ~texts.isin(texts[~held_out])
    found = {}
    for guess in (False, True):
        matcher = Matcher(parts, list(texts.unique()), guess=guess)
        found[guess] = pd.Series([matcher.assign(text).part for text in texts])

    names = [
        "Orders given a part",
        "Labelled orders given a part",
        "Agreement, where both give one",
        "Labelled orders that agree",
        "Unlabelled orders given a part",
    ]
    for title, rows in (("Held-out orders", held_out), ("Of those, texts not in the other half", unseen)):
        print(f"| {title} | Whole words and plurals | With abbreviations and slips |\n|---|--:|--:|")
        for row in zip(names, *(figures(each[rows], labels[rows]) for each in found.values()), strict=True):
            print(f"| {' | '.join(row)} |")
        print()

    start = time.perf_counter()
    log = ppl_maint.events(data_folder() / "maintenance" / "excavators.csv", parts=PARTS)
    print(f"`events --parts` took {time.perf_counter() - start:.1f} s, and found {log.failures:,} failures.")
    print(*log.notes, *log.warnings, sep="\n")
    # A sheet's row 2 is the first order.
    same = log.entries["component"].to_numpy() == found[True][log.entries["row"] - 2].to_numpy()
    print(f"It gave {same.sum():,} of its {len(same):,} rows the part that was measured above.")


if __name__ == "__main__":
    main()
