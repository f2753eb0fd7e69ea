"""The hours of a log, counted minute by minute from the rules as they are written; and random logs."""

from collections import Counter

import numpy as np
import pandas as pd

ORIGIN = pd.Timestamp("2023-01-30")
MINUTES = 4 * 24 * 60  # takes in the end of a month
FULL = {"IR": "inactive", "U1": "foh", "SF": "foh", "MO": "moh", "PO": "poh", "RS": "rsh"}
PARTIAL = {"D1": "efdh", "D4": "emdh", "PD": "epdh"}


def random_log(rng, rows=45):
    """Crowded, with ties, rows of no length, rows beyond the window and rows without an end."""
    sizes = {"A": (600, 600), "B": (200, 180)}
    events = []
    for number in range(rows):
        unit = rng.choice(list(sizes))
        code = rng.choice([*FULL, *PARTIAL], p=[0.02, 0.12, 0.05, 0.06, 0.06, 0.14, 0.25, 0.15, 0.15])
        start = 60 * int(rng.integers(-12, 100)) + int(rng.choice([0, 0, 17]))
        end = start + 60 * int(rng.integers(0, 30 if code in PARTIAL else 9))
        nmc, ndc = sizes[unit]
        event = {"unit": unit, "type": code, "start": start, "end": end, "nmc": nmc, "ndc": ndc}
        event["nac"] = float(rng.integers(1, ndc)) if code in PARTIAL else 0.0
        event |= {"dominant": code in PARTIAL and rng.random() < 0.15, "id": f"E{number}"}
        events.append(event | ({"end": None} if start > 80 * 60 and rng.random() < 0.3 else {}))
    for event in events:  # an empty end before a later outage would mean an unknown length
        later = (e for e in events if e["unit"] == event["unit"] and e["start"] > event["start"])
        if event["end"] is None and event["type"] in FULL and any(e["type"] in FULL for e in later):
            event["end"] = 2 * MINUTES
    return events


def as_frame(events):
    frame = pd.DataFrame(events)
    return frame.assign(
        **{edge: ORIGIN + pd.to_timedelta(frame[edge].astype(float), "min") for edge in ("start", "end")}
    )


def count_hours(events, rule, first, last):
    """Of one unit, from minute `first` to minute `last`."""
    nmc, ndc = events[0]["nmc"], events[0]["ndc"]
    totals, sizes, was_serving = Counter(), {}, True
    for minute in range(-13 * 60, last):
        active = [e for e in events if e["start"] <= minute and (e["end"] is None or minute < e["end"])]
        deratings = [e for e in active if e["type"] in PARTIAL]
        ordinary = [e for e in deratings if not e["dominant"]]
        for event in sorted(ordinary, key=lambda e: (-e["nac"], -(e["end"] or np.inf))):
            if event["id"] not in sizes:
                before = ndc - sum(sizes.get(other["id"], 0) for other in ordinary)
                sizes[event["id"]] = max(before - event["nac"], 0)
        state = next((term for code, term in FULL.items() if any(e["type"] == code for e in active)), "sh")
        started, was_serving = state == "sh" and not was_serving, state == "sh"
        if minute < first:
            continue
        totals[state] += 1 / 60
        totals["starts"] += started
        totals["attempted_starts"] += started + sum(
            e["type"] == "SF" and e["start"] == minute for e in events
        )
        if state not in ("sh", "rsh"):
            continue
        totals["esedh"] += (nmc - ndc) / nmc / 60
        dominant = [e for e in deratings if e["dominant"] and rule != "least"]
        counted, taken = [], 0
        for code, term in PARTIAL.items():
            counted += [e for e in dominant or deratings if e["type"] == code]
            if dominant or rule == "least":
                lost = ndc - min((e["nac"] for e in counted), default=ndc)
            else:
                lost = min(ndc, sum(sizes[e["id"]] if rule == "gads" else ndc - e["nac"] for e in counted))
            totals[term] += (lost - taken) / nmc / 60
            if term == "efdh" and state == "rsh":
                totals["efdhrs"] += lost / nmc / 60
            taken = lost
    return totals
