"""A history whose rows have dates. Each period is reduced to one reading of each gauge."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, listed, nearest
from ppl_maint.core.units import unit_name
from ppl_maint.core.words import as_text, counted, fold, quoted
from ppl_maint.plant.history_ages import with_ages
from ppl_maint.plant.history_arrays import History
from ppl_maint.plant.history_cells import band_of, label_codes, read_codes, read_parts
from ppl_maint.plant.history_checks import Spreads, misfits
from ppl_maint.plant.history_columns import (
    Spellings,
    header_spellings,
    lists_parts,
    node_headers,
    role_words,
    work_roles,
)
from ppl_maint.plant.history_outages import Work, WorkRecords
from ppl_maint.plant.history_work import Blackouts, blackouts, calendar_of, jobs_of, with_jobs
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings import layout, reduction
from ppl_maint.records.readings.calendar import HOUR, Calendar
from ppl_maint.records.readings.chunks import Chunks
from ppl_maint.records.readings.reader import Block, Reader
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.options import ReadOptions

#: A cell's number is its unit's place times this, plus its period.
_UNIT = 1 << 32
#: A share of readings above this, beyond the healthy state, is no chance.
_RARE = 0.001
#: A gauge that has shown one number this often, and no other, is warned of.
_CONSTANT = 20


def dated_vocabulary(plant: PlantSpec, options: ReadOptions) -> Vocabulary:
    """Return the headers that a dated history of this plant may have."""
    labels = [gauge.label for gauge in plant.gauges.values() if gauge.label]
    tags = [as_text(tag) for tag in (options.column or {}).values() if tag]
    return layout.vocabulary([*node_headers(plant), *work_roles(plant), *labels, *tags])


def _namer(plant: PlantSpec, options: ReadOptions) -> tuple[layout.Namer, dict[str, str], dict[str, str]]:
    """Return the look-up of tags, the headers that --column gives to roles, and the tags that it gives."""
    known = [*node_headers(plant), *work_roles(plant)]
    usual = header_spellings(plant)
    roles = layout.given_roles(options.column, lambda name: usual.get(name) in known)
    given: dict[str, str] = {}
    for name, tag in (options.column or {}).items():
        if (target := usual.get(as_text(name))) in known:
            given[target or ""] = as_text(tag)
        elif target == "period":
            roles |= {"time": as_text(tag)} if tag else {}
        elif not layout.given_roles({name: tag}, lambda _: False):
            raise InputError(
                f"--column {name}={tag}: {name!r} is neither a role nor a node of {plant.source}. "
                + choices(as_text(name), [*layout.ROLES, *known])
            )
    if twice := [tag for tag, count in Counter(map(fold, given.values())).items() if tag and count > 1]:
        raise InputError(f"--column gives the tag {twice[0]!r} to two nodes. Keep one.")
    mapped = Spellings({tag: name for name, tag in given.items() if tag})
    words = dict.fromkeys(role_words(plant)["replaced"], "replaced")
    labels = Spellings(words | {gauge.label: name for name, gauge in plant.gauges.items() if gauge.label})

    @cache
    def name_of(tag: str) -> str | None:
        forms = layout.spellings(tag)
        if name := next(filter(None, map(mapped.get, forms)), None):
            return name
        name = next((found for form in forms if (found := usual.get(form) or labels.get(form))), None)
        return name if name in known and name not in given else None

    return name_of, roles, given


@dataclass(frozen=True)
class _Plan:
    """The periods, and by node the times whose readings are not used. A first pass has to guess them."""

    calendar: Calendar
    blackouts: Blackouts


@dataclass
class _Pass:
    """What one pass over the table has gathered."""

    plan: _Plan | None
    tails: defaultdict[str, reduction.Tails] = field(default_factory=lambda: defaultdict(reduction.Tails))
    jobs: set[tuple[int, str, str, int]] = field(default_factory=set)
    #: By part, how many rows of each cell list it as idle. The key "" counts all the rows.
    idle: defaultdict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    stopped: Counter[str] = field(default_factory=Counter)
    last_stopped: dict[str, int] = field(default_factory=dict)
    worded: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    dropped: int = 0


class DatedReading:
    """The reading of one dated history."""

    def __init__(self, chunks: Chunks, plant: PlantSpec, records: WorkRecords) -> None:
        self.plant, self.records, self.source = plant, records, chunks.name
        self.nodes = node_headers(plant)
        name_of, roles, self.given = _namer(plant, chunks.options)
        self.reader = Reader(chunks, name_of, roles, work_roles(plant))
        self.spreads = {
            name: Spreads.of(plant, name) for name, gauge in plant.gauges.items() if gauge.gaussian
        }
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(self.reader.units) or ("unit",)

    def history(self) -> History:
        """Return the history. A second pass is needed if a late row moves the start or brings a job."""
        found = self.reader.gathered(lambda chunks: self._gather(chunks, None))
        self._check_tags(found)
        plan, work, jobs = self._plan(found)
        if plan != found.plan:
            found = self.reader.gathered(lambda chunks: self._gather(chunks, plan))
        notes, warnings = self.reader.report()
        end, last = (
            self.reader.end,
            [self.reader.last.get(unit, plan.calendar.start) for unit in range(len(self.units))],
        )
        ends = [time + 1 if end is None else end for time in last]
        history = self._arrays(found, plan.calendar, ends).saying(
            [*notes, *self.notes], [*warnings, *self.warnings]
        )
        history = with_ages(with_jobs(history, self.plant, work, jobs, ends), self.plant, work, jobs)
        return history.saying(warnings=misfits(history, self.plant))

    def _plan(self, found: _Pass) -> tuple[_Plan, Work, pd.DataFrame]:
        reader = self.reader
        assert reader.first is not None
        calendar = calendar_of(
            self.plant, reader.first if reader.start is None else reader.start, reader.clock
        )
        work = self.records.of_units(self.units, reader.clock, (reader.start, reader.end))
        jobs = jobs_of(self.plant, calendar, work, list(found.jobs))
        every = (jobs[jobs["implied"]].assign(unit=unit) for unit in range(1, len(self.units)))
        return _Plan(calendar, blackouts(self.plant, calendar, pd.concat([jobs, *every]))), work, jobs

    def _gather(self, chunks: Iterator[list[Block]], plan: _Plan | None) -> _Pass:
        found = _Pass(plan)
        for blocks in chunks:
            found.names |= {block.name for block in blocks}
            if self.reader.first is None:
                continue
            for block in blocks:
                if block.name not in self.nodes and block.name != "idle":
                    for part, rows in self._parts(block).items():
                        found.jobs |= {
                            (int(block.units[row]), part, block.name, int(block.times[row])) for row in rows
                        }
            found.plan = found.plan or self._plan(found)[0]
            idle = self._idle(blocks, found, found.plan.calendar)
            for block in blocks:
                if block.name in self.nodes:
                    self._add(block, found, found.plan, idle)
        return found

    def _parts(self, block: Block) -> dict[str, NDArray[np.intp]]:
        view = block.view()
        parts = read_parts(view, block.column, self.plant, block.name)
        for note in view.notes:
            block.table.note(note)
        return parts

    def _idle(self, blocks: list[Block], found: _Pass, calendar: Calendar) -> dict[str, pd.Index]:
        """Count the rows that list each part as idle, and return their numbers."""
        rows = {}
        for block in (each for each in blocks if each.name == "idle" and each.name not in self.nodes):
            if not lists_parts(block.view().text(block.column).unique(), self.plant):
                self.reader.unmatched[block.column] = None
                continue
            cells = block.units * _UNIT + calendar.periods(block.times).clip(0)
            found.idle[""].update(cells.tolist())
            for part, places in self._parts(block).items():
                found.idle[part].update(cells[places].tolist())
                rows[part] = block.cells.index[places]
        return rows

    def _add(self, block: Block, found: _Pass, plan: _Plan, idle: dict[str, pd.Index]) -> None:
        (node, is_state), name = self.nodes[block.name], block.name
        block, values = self._values(block, found)
        read = ~np.isnan(values)
        unused = np.zeros(len(values), dtype=bool)
        spans = plan.blackouts.get(node, {})
        for unit, rows in pd.Series(block.units).groupby(block.units).indices.items() if spans else ():
            starts, ends = np.sort(np.array(spans.get(unit, []), dtype=np.int64).reshape(-1, 2), axis=0).T
            begun, over = (
                np.searchsorted(edges, block.times[rows], side="right") for edges in (starts, ends)
            )
            unused[rows] = begun > over
        if not is_state and (part := self.plant.gauges[node].measures) in idle:
            unused |= block.cells.index.isin(idle[part])
        found.dropped += int((read & unused).sum())
        read &= ~unused
        if name in self.spreads and (stopped := read & self.spreads[name].stopped(values)).any():
            found.stopped[name] += int(stopped.sum())
            found.last_stopped[name] = max(int(block.times[stopped].max()), found.last_stopped.get(name, 0))
            read &= ~stopped
        times, numbers = block.times[read], block.cells.index.to_numpy(np.int64)[read]
        cells = block.units[read] * _UNIT + plan.calendar.periods(times).clip(0, _UNIT - 1)
        found.tails[name].add(cells, times, numbers, values[read])

    def _values(self, block: Block, found: _Pass) -> tuple[Block, NDArray[np.float64]]:
        """Return a block's usable cells, with their numbers or the places of their labels. A blank is NaN."""
        node, is_state = self.nodes[block.name]
        labels = self.plant.states(node) if is_state else self.plant.gauges[node].levels
        spellings = Spellings({label: label for label in labels})

        def is_label(text: str) -> bool:
            return spellings.get(text) is not None

        if is_state or (labels and self.plant.gauges[node].bands is None):
            block = self.reader.without_bad_words(block, is_label)
            what = f"a {'state' if is_state else 'level'} of {node}"
            remedy = "" if is_state else " To read numbers, give the gauge 'bands'."
            codes = read_codes(block.view(), block.column, labels, what, remedy)
            found.worded.add(block.name)
            return block, np.where(codes < 0, np.nan, codes)
        numbers, gauge = self.reader.numbers(block, is_label), self.plant.gauges[node]
        if gauge.bands and (blank := np.flatnonzero(np.isnan(numbers))).size:
            codes = label_codes(block.cells.iloc[blank].astype(object).map(as_text), labels).to_numpy()
            within = np.append(np.nextafter(gauge.bands[0], -np.inf if gauge.rising else np.inf), gauge.bands)
            numbers[blank[codes >= 0]] = within[codes[codes >= 0]]  # a number in the label's band
            found.worded |= {block.name} if (codes >= 0).any() else set()
        return block, numbers

    def _check_tags(self, found: _Pass) -> None:
        unmatched, plant = list(self.reader.unmatched), self.plant
        for name, tag in self.given.items():
            if tag and name not in found.names:
                raise InputError(
                    f"{self.source} has no column or tag {tag!r}, which --column names. "
                    f"{choices(tag, unmatched)}"
                )
        if not found.names or (unmatched and not found.jobs and found.names.isdisjoint(self.nodes)):
            raise InputError(
                f"{self.source} has no column or tag for any node of {plant.source}. It has "
                f"{quoted(unmatched, 12)}; the plant has {listed([*plant.gauges, *plant.components], 12)}. "
                "Rename them, or give --column GAUGE=TAG. A long table needs a column 'Tag' and a column "
                "'Value'."
            )
        if self.reader.first is None:
            raise InputError(f"{self.source} has no row with a time between --from and --to. Check both.")
        if unmatched:
            absent = [name for name in (*plant.gauges, *work_roles(plant)) if name not in found.names]
            pairs = ((close, tag) for tag in unmatched if (close := nearest(tag, absent, 0.6)))
            example = '"{}={}"'.format(*pair) if (pair := next(pairs, None)) else "GAUGE=TAG"
            self.warnings.append(
                f"{self.source}: did not use {quoted(unmatched)}, as the plant has no such node. "
                f"To give a gauge its tag, write --column {example}."
            )

    def _arrays(self, found: _Pass, calendar: Calendar, ends: list[int]) -> History:
        lengths = calendar.periods(np.array(ends) - 1) + 1
        shape = len(lengths), int(lengths.max())
        most = min(limits.PERIODS, limits.HISTORY_CELLS // max(len(found.tails), 1))
        if shape[0] * shape[1] > most:
            raise InputError(
                f"{self.source} runs from {calendar.span(0, shape[1] - 1)}, which is over {most:,} periods "
                "in all. Check its first and last dates, give --from and --to, or give the plant a longer "
                "step."
            )
        rows, idle = np.zeros(shape, dtype=np.int64), {}
        arrays: dict[str, dict[str, NDArray[Any]]] = {"states": {}, "levels": {}, "numbers": {}}
        counts: list[NDArray[np.int64]] = []
        for name in (name for name in self.nodes if name in found.names):
            node, is_state = self.nodes[name]
            if (chosen := self._chosen(name, found, calendar)) is None:
                self.warnings += [f"{self.source} has no usable reading of {name}."] * (not is_state)
                continue
            kind = "states" if is_state else "numbers" if name in self.spreads else "levels"
            banded = kind == "levels" and self.plant.gauges[node].bands
            array = np.full(shape, np.nan) if kind == "numbers" else np.full(shape, -1, dtype=np.int16)
            places = np.divmod(chosen.cell, _UNIT)
            array[places] = band_of(self.plant.gauges[node], chosen.value) if banded else chosen.value
            arrays[kind][node], rows[places] = array, np.maximum(rows[places], chosen.row)
            counts.append(chosen.count)
        for part in (part for part in self.plant.ageing if part in found.idle):
            mostly = [cell for cell, count in found.idle[part].items() if 2 * count > found.idle[""][cell]]
            idle[part] = np.zeros(shape, dtype=bool)
            idle[part][np.divmod(np.array(mostly, dtype=np.int64), _UNIT)] = True
        self._account(found, calendar, counts, rows)
        states, levels, numbers = arrays.values()
        history = History(self.source, self.units, lengths, states, levels, numbers, {}, rows, idle=idle)
        return replace(
            history, calendar=calendar, latest=tuple(end - (self.reader.end is None) for end in ends)
        )

    def _chosen(self, name: str, found: _Pass, calendar: Calendar) -> reduction.Kept | None:
        """Return the reading that stands for each period of one gauge, with the count of that period's."""
        kept = found.tails[name].kept()
        if stopped := found.stopped[name]:
            rare = kept is not None and stopped < _RARE * kept.count.sum()
            (self.notes if rare else self.warnings).append(
                f"Left out {counted(stopped, 'reading')} of {name} far beyond its healthy range, on the side "
                f"away from wear, as from a stopped machine or a dead gauge. The last was on "
                f"{calendar.words(found.last_stopped[name])}."
                + " If the part had failed, record that. If it was running, check the gauge's means."
                * (not rare)
            )
        if kept is None:
            return None
        if len(clashes := reduction.clashes(kept)):
            first, second = kept.row[clashes[0] : clashes[0] + 2]
            self.warnings.append(
                f"{self.source}, rows {first} and {second}: {name} has two readings for one time. The later "
                "row counts as the later reading. If they are of different units, give --column unit=HEADER."
            )
        ends = kept.ends
        places = reduction.medians(kept, calendar.hours * HOUR) if name in self.spreads else ends
        chosen = kept.at(places)._replace(count=kept.count[ends])
        if name in found.worded:
            return chosen
        if kept.low[ends].min() == kept.high[ends].max() and chosen.count.sum() >= _CONSTANT:
            self.warnings.append(f"{name} shows {chosen.value[0]:g} throughout. Check that it is not frozen.")
        if (frozen := reduction.frozen(kept, chosen.cell // _UNIT)).any():
            last = chosen.at(frozen)
            self.warnings.append(
                f"{name} was frozen through {counted(len(last.cell), 'period')}, last at {last.value[-1]:g} "
                f"on {calendar.words(last.time[-1])}. Those periods count as unread. Check the gauge."
            )
        return chosen.at(~frozen)

    def _account(
        self, found: _Pass, calendar: Calendar, counts: list[NDArray[np.int64]], rows: NDArray[np.int64]
    ) -> None:
        step, every = f"{self.plant.step:g} {unit_name(self.plant.time_unit)}", np.concatenate([[], *counts])
        self.notes.append(
            f"Period 0 begins on {calendar.clock.words(calendar.start)}, and a period is "
            f"{step[:-1] if self.plant.step == 1 else step}."
        )
        if (every > 1).any():
            self.notes.append(
                f"Each period counts as one reading of each gauge, taken from its end: {int(every.sum()):,} "
                f"readings became {len(every):,}. A gauge's table or sd describes one reading."
            )
        if found.dropped:
            self.notes.append(
                f"Left out {counted(found.dropped, 'reading')} from during an outage or standby, or from "
                "after work on the part in the same period."
            )
        doubled, empty = np.mean(every == 2) if len(every) else 0, np.mean(rows == 0)
        if self.reader.start is None and min(doubled, empty) > 0.1 and every.max() == 2:
            earlier = calendar.clock.words(calendar.start - int(calendar.hours * HOUR / 2))
            self.warnings.append(
                "The readings fall near the edges of the periods, so some periods have two and others none. "
                f'To give each its own, start half a period earlier, with --from "{earlier}".'
            )
