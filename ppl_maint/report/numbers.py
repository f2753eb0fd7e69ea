"""Numbers as people read them: no more digits than an estimate deserves."""

import math

DASH = "-"
PLUS_MINUS = " \N{PLUS-MINUS SIGN} "


def figure(value: float | None, digits: int = 3) -> str:
    """Return a number rounded to `digits` significant digits, or a dash if it is missing or infinite."""
    if value is None or not math.isfinite(value):
        return DASH
    if value and not 1e-5 <= abs(value) < 1e10:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded))) if rounded else 0
    return f"{rounded:,.{max(decimals, 0)}f}"


def amount(value: float) -> str:
    """Return a count, or a figure that a user gave, written in full."""
    return f"{value:,.10g}"


def percent(value: float | None, decimals: int = 0) -> str:
    """Return a share as a percentage, or a dash if it is missing or infinite."""
    if value is None or not math.isfinite(value):
        return DASH
    return f"{round(value, decimals + 2) + 0:,.{decimals}%}"


def chance(probability: float | None) -> str:
    """Return a probability as a percentage, with "<1%" and ">99%" at the ends.

    A finite number of draws can never show a certainty.
    """
    if probability is not None and (probability < 0.005 or probability >= 0.995):
        return ">99%" if probability > 0.5 else "<1%"
    return percent(probability)


def availability(share: float | None, like: float | None = None) -> str:
    """Return an availability as a percentage, with enough decimals for two digits of the unavailability.

    If `like` is given, the decimals are those that `like` would get.
    """
    if share is None or not math.isfinite(share):
        return DASH
    return percent(share, min(max(-1 - math.floor(math.log10(max(1 - (like or share), 1e-9))), 1), 5))


def with_error(mean: float, se: float, *, share: bool = False) -> str:
    """Return a mean with its standard error, rounded to two digits of the error.

    The mean has at most six digits of its own. With `share`, both numbers are shown as percentages.
    """
    mean, se, sign = (100 * mean, 100 * se, "%") if share else (mean, se, "")
    if not math.isfinite(mean):
        return DASH
    if not se > 1e-7 * abs(mean):  # one run, or no more spread than rounding makes
        return amount(float(f"{mean:.6g}")) + sign
    decimals = min(1 - _exponent(se, 2), 5 - _exponent(mean or se, 6))
    texts = (f"{round(each, decimals) + 0:,.{max(decimals, 0)}f}{sign}" for each in (mean, se))
    return PLUS_MINUS.join(texts)


def _exponent(value: float, digits: int) -> int:
    return int(f"{value:.{digits - 1}e}".partition("e")[2])
