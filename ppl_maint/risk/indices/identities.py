"""The sums that a period's hours obey: filling in what a table leaves out, and finding what does not add up.

AH = SH + RSH + pumping + condensing        PH = AH + POH + MOH + FOH        PH = calendar - inactive
"""

from functools import partial

import numpy as np
import pandas as pd

from ppl_maint.risk.indices.formulas import TERMS

#: Hours by which a sum of rounded figures may miss.
ROUNDING = 0.02 + 1e-9
OUTAGES = ("poh", "moh", "foh")
_SUBTOTALS = {"soh": ("poh", "moh"), "uoh": ("foh", "moh"), "uh": OUTAGES}


def _stated(rows: pd.DataFrame, name: str) -> pd.Series:
    return rows[name] if name in rows else pd.Series(np.nan, index=rows.index)


def _hours(rows: pd.DataFrame, name: str, absent: float = np.nan) -> pd.Series:
    return _stated(rows, name).fillna(0.0 if name in rows else absent)


def maintenance_outage(rows: pd.DataFrame) -> pd.Series:
    """Return MOH, where it is given or follows from the subtotals. Both SOH and UOH include MOH."""
    stated, hours = partial(_stated, rows), partial(_hours, rows)
    soh, uoh = hours("soh"), hours("uoh")
    ah = stated("ah").fillna(stated("sh") + stated("rsh") + hours("pumping", 0.0) + hours("condensing", 0.0))
    down = hours("uh").fillna(stated("ph").fillna(rows["calendar"] - hours("inactive", 0.0)) - ah)
    twice = (soh + uoh - down).clip(upper=np.minimum(soh, uoh))
    moh = hours("moh").fillna(soh - hours("poh")).fillna(uoh - hours("foh"))
    return moh.fillna(twice.mask(twice <= ROUNDING, 0.0)).clip(lower=0)


def complete(rows: pd.DataFrame) -> pd.DataFrame:
    """Return every term, from the table's columns and `calendar`. A term that cannot be known is NaN.

    An empty cell of AH, SH, RSH or PH is worked out. An empty cell of any other hours is zero.
    """
    stated, hours = partial(_stated, rows), partial(_hours, rows)
    terms = {name: hours(name, 0.0) for name in ("pumping", "condensing", "inactive", "esedh")}
    other_running = terms["pumping"] + terms["condensing"]
    moh = maintenance_outage(rows)
    if {"soh", "uoh"} & set(rows):
        moh = moh.fillna(0.0)
    poh = hours("poh").fillna((hours("soh") - moh).clip(lower=0))
    foh = hours("foh").fillna((hours("uoh") - moh).clip(lower=0))
    listed = pd.concat([poh, moh, foh], axis=1).sum(axis=1, min_count=1)
    down = hours("uh").fillna(poh + moh + foh)

    ah = stated("ah").fillna(stated("sh") + stated("rsh") + other_running)
    ph = stated("ph").fillna(ah + down).fillna(rows["calendar"] - terms["inactive"])
    ah = ah.fillna((ph - down.fillna(listed)).clip(lower=0))
    ah = ah.fillna((stated("sh") + other_running).where(listed.notna()))
    ph = ph.fillna(ah + listed)

    # Hours down that no column holds go to the one column that is missing, or else to planned outages.
    rest = (ph - ah - listed.fillna(0.0)).clip(lower=0)
    rest = rest.mask(rest <= ROUNDING, 0.0)
    foh = foh.fillna(rest.where((poh + moh).notna() | rest.eq(0)))
    moh = moh.fillna(rest.where(poh.notna() & foh.notna(), 0.0))
    poh = poh.fillna(rest.where(foh.notna()))

    rsh = stated("rsh").fillna((ah - stated("sh") - other_running).clip(lower=0)).fillna(0.0)
    sh = stated("sh").fillna((ah - rsh - other_running).clip(lower=0))
    terms |= {"ph": ph, "ah": ah, "sh": sh, "rsh": rsh, "poh": poh, "moh": moh, "foh": foh}

    emdh = hours("emdh").fillna(hours("eudh") - hours("efdh")).fillna(hours("esdh") - hours("epdh"))
    emdh = emdh.clip(lower=0)
    terms["efdh"] = hours("efdh").fillna((hours("eudh") - emdh.fillna(0.0)).clip(lower=0)).fillna(0.0)
    terms["esdh"] = hours("esdh").fillna(emdh.fillna(0.0) + hours("epdh", 0.0))
    epdh = hours("epdh").fillna((hours("esdh") - emdh).clip(lower=0))
    terms |= {"emdh": emdh, "epdh": epdh, "efdhrs": hours("efdhrs")}
    terms["failures"] = stated("failures").fillna(foh.where(foh.eq(0) & ("failures" in rows)))
    terms["starts"] = stated("starts").fillna(stated("attempted_starts"))
    terms["attempted_starts"] = stated("attempted_starts").fillna(stated("starts"))
    return pd.DataFrame(terms)[list(TERMS)]


def sums(rows: pd.DataFrame) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Return the two sides of each identity, by its name."""
    terms = complete(rows)
    running = [name for name in ("pumping", "condensing") if name in rows]
    identities = {"ah": ("sh", "rsh", *running), "ph": ("ah", *OUTAGES)}
    identities |= {name: parts for name, parts in _SUBTOTALS.items() if name in rows}
    if "eudh" in rows:
        identities["eudh"] = ("efdh", "emdh")
    if "esdh" in rows and ("emdh" in rows or {"eudh", "efdh"} <= set(rows)):
        identities["esdh"] = ("epdh", "emdh")
    sides = {
        f"{label(total)} = {' + '.join(map(label, parts))}": (
            terms[total] if total in terms else rows[total],
            terms[list(parts)].sum(axis=1, skipna=False),
        )
        for total, parts in identities.items()
    }
    calendar = rows["calendar"] - terms["inactive"]
    # On a clock that changes, a month is an hour longer or shorter.
    shifted = rows["clock_may_change"] & ((terms["ph"] - calendar).abs() - 1).abs().le(ROUNDING)
    name = "PH = calendar hours" + " - inactive" * ("inactive" in rows)
    sides[name] = (terms["ph"], calendar.mask(shifted, terms["ph"]))

    # A bound, low <= high, is checked as the identity low = min(low, high).
    derated = terms[["efdh", "esdh", "esedh"]].sum(axis=1)
    bounds = {
        "derated hours <= AH": (derated, terms["ah"]),
        "AH <= PH": (terms["ah"].where(terms["foh"].isna()), terms["ph"]),
        "EFDHRS <= EFDH": (terms["efdhrs"], terms["efdh"]),
        "EPDH <= ESDH": (terms["epdh"], terms["esdh"]),
        "starts <= attempted starts": (terms["starts"], terms["attempted_starts"]),
    }
    return sides | {name: (low, np.minimum(low, high)) for name, (low, high) in bounds.items()}


def gaps(sides: dict[str, tuple[pd.Series, pd.Series]]) -> pd.DataFrame:
    """Return each identity's left side less its right, or 0 where the identity holds or cannot be checked."""
    found = pd.DataFrame({name: left - right for name, (left, right) in sides.items()})
    return found.where(found.abs() > ROUNDING, 0.0)


def label(term: str) -> str:
    """Return a term's name as messages show it, such as "FOH" or "attempted starts"."""
    return term.upper() if term.endswith(("h", "hrs")) else term.replace("_", " ")
