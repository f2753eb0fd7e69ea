"""The names of the kinds of repair, which fits and plant files share."""

import re

PERFECT, MINIMAL, KIJIMA_1, KIJIMA_2 = "perfect", "minimal", "kijima1", "kijima2"
#: In a fit, this is another name for Kijima I.
IMPERFECT = "imperfect"
TITLES = {KIJIMA_1: "Kijima I", KIJIMA_2: "Kijima II"}


def repair_name(typed: str) -> str:
    """Return "kijima2" for spellings such as "Kijima II", and any other text as it is."""
    found = re.fullmatch(r"kijima[ _-]?(1|2|ii?)", typed.strip().lower())
    return typed if found is None else KIJIMA_1 if found[1] in ("1", "i") else KIJIMA_2
