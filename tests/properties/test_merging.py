"""The merging of rows into episodes, against joining pairs until none is left to join."""

from itertools import combinations

import pandas as pd
from generated import examples
from hypothesis import given
from hypothesis import strategies as st

import ppl_maint
from ppl_maint.records.outages.episodes import EPISODE_KEYS, merge_spans

ORIGIN, HOUR = pd.Timestamp("2024-01-01"), pd.Timedelta(hours=1)
WINDOW = {"from_": ORIGIN - HOUR, "to": ORIGIN + 99 * HOUR}
SPAN = st.builds(
    lambda unit, part, kind, start, length: (unit, part, kind, start, start + length),
    st.sampled_from("AAB"),
    st.sampled_from(["fan", "fan", "mill"]),
    st.sampled_from(["forced", "forced", "planned"]),
    st.integers(0, 20),
    st.integers(0, 8),
)
SPANS = st.lists(SPAN, min_size=3, max_size=14)


def frame(spans):
    rows = [(*span[:3], ORIGIN + span[3] * HOUR, ORIGIN + span[4] * HOUR) for span in spans]
    return pd.DataFrame(rows, columns=[*EPISODE_KEYS, "start", "end"])


def listed(episodes):
    rows = episodes[[*EPISODE_KEYS, "start", "end"]].itertuples(index=False)
    return sorted((*row[:3], (row[3] - ORIGIN) // HOUR, (row[4] - ORIGIN) // HOUR) for row in rows)


def joined_in_pairs(spans):
    for one, other in combinations(spans := sorted(set(spans)), 2):
        if one[:3] == other[:3] and one[3] <= other[4] and other[3] <= one[4]:
            both = (*one[:3], min(one[3], other[3]), max(one[4], other[4]))
            return joined_in_pairs([both, *(each for each in spans if each not in (one, other))])
    return spans


def hours_of(spans):
    return {(*span[:3], hour) for span in spans for hour in range(*span[3:])}


def events(spans, **window):
    # The end is named, since a log in which no stop has a length is otherwise refused.
    log = frame(spans).rename(columns={"kind": "type"})
    return ppl_maint.events(log, column={"end": "end"}, **(WINDOW | window))


@examples(40)
@given(SPANS, st.randoms())
def test_merging_matches_the_twin_in_any_order_and_keeps_every_hour_once(spans, chance):
    merged = listed(merge_spans(frame(spans)))
    assert merged == joined_in_pairs(spans)
    assert listed(merge_spans(frame(chance.sample(spans, len(spans))))) == merged
    assert listed(merge_spans(frame(merged))) == merged
    assert sum(span[4] - span[3] for span in merged) == len(hours_of(spans))


@examples(10)
@given(SPANS, st.randoms())
def test_a_log_is_the_same_with_its_rows_shuffled_repeated_or_cut_in_two(spans, chance):
    cuts = [chance.randint(*span[3:]) for span in spans]
    halves = [
        half
        for span, cut in zip(spans, cuts, strict=True)
        for half in ((*span[:4], cut), (*span[:3], cut, span[4]))
    ]
    down = {(unit, hour) for unit, _, kind, hour in hours_of(spans) if kind == "forced"}
    for rows in (chance.sample(spans * 2, 2 * len(spans)), halves):
        log = events(rows)
        assert listed(log.episodes) == joined_in_pairs(spans)
        assert log.forced_hours == len(down)


@examples(10)
@given(SPANS, st.integers(0, 28))
def test_hours_and_failures_add_up_over_two_windows(spans, hour):
    whole = events(spans)
    first, second = events(spans, to=ORIGIN + hour * HOUR), events(spans, from_=ORIGIN + hour * HOUR)
    assert first.forced_hours + second.forced_hours == whole.forced_hours
    assert first.failures + second.failures == whole.failures
