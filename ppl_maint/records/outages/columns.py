"""Which column of a log has which role. Headers suggest a role, and the cells have to bear it out."""

import re
from collections.abc import Callable, Iterable
from itertools import permutations

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, quoted, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.fleet import hides_failures, is_numbered, unheaded_unit
from ppl_maint.records.outages.labels import (
    is_flag,
    is_yes_no,
    read_status,
    read_type,
    status_words,
    type_words,
)
from ppl_maint.records.outages.timing import Timing, date_columns, dates_an_event, holds_days
from ppl_maint.records.outages.vocabulary import (
    CLOSING_WORDS,
    EQUIPMENT,
    FORCED,
    KINDS,
    LOG_HEADERS,
    MACHINES,
    MEANINGS,
    OPENING_WORDS,
    ORDER_STATUS_WORDS,
    PLANNED,
    SIDE_HEADERS,
    STATUS_WORDS,
    TYPE_WORDS,
)
from ppl_maint.records.tables.glossary import english_keys
from ppl_maint.records.tables.meanings import given_meanings, word_key
from ppl_maint.records.tables.profiles import (
    EMPTY,
    NUMBERS,
    TEXT,
    Profile,
    header_says,
    header_words,
    profile_columns,
)
from ppl_maint.records.tables.table import Table

_MEASURES = {"mw", "maw", "kw", "mwh"}
_PLAIN_TYPES = re.compile(r"((un)?(planned|scheduled|geplant)|forced|corrective|prevent(at)?ive)(outage)?")
_LOOSE_TYPE_HEADERS = r"^(event|outage|nature|code|kategorie)$"
_FEW_LABELS = 20
_UNIT_ROLES, _POWER_ROLES = ("unit", "unit_id", "plant"), ("capacity", "available", "lost")


def log_columns(table: Table) -> dict[str, str]:
    """Return the header of the column for each role that the log has."""
    return _Roles(table).choose()


def has_dates(table: Table) -> bool:
    """Return whether a table's rows are events at dates, rather than lives with ages."""
    profiles = profile_columns(table)
    dates = [header for header in date_columns(profiles) if dates_an_event(header)]
    dated_times = any(header_says(header, "^time$") for header in dates)
    return bool(dates and (dated_times or table.headed(LOG_HEADERS, "end", "duration"))) or any(
        profiles[header].values and min(map(len, profiles[header].values)) > 16
        for header in table.headed(LOG_HEADERS, "period")
    )


def holds_orders(table: Table) -> bool:
    """Return whether a table is a list of work orders or notifications, and not a log that refers to some."""

    def has(pattern: str) -> bool:
        return any(header_says(header, pattern) for header in table.headers)

    if not has(hints.ORDER) or has(hints.ORDER_TYPE):
        return has(hints.ORDER)

    def words(headers: Iterable[str]) -> set[str]:
        labels = {as_text(cell) for header in headers for cell in table.whole[header].iloc[:400].unique()}
        return {word for label in labels for word in header_words(label).split()}

    if has(hints.OF_OUTAGES) or FORCED in words(table.headed(LOG_HEADERS, "type")):
        return False  # outages are forced, and work is not
    if not all(table.headed(LOG_HEADERS, side) for side in ("start", "end")):
        return True
    # Beside a plain start and end, an order's number makes no list of orders without some other sign.
    statuses = words(header for header in table.headers if header_says(header, hints.STATUS))
    of_orders = statuses & (ORDER_STATUS_WORDS.keys() - STATUS_WORDS.keys())
    return bool(of_orders) or has(f"{hints.ACTUAL}|{hints.MALFUNCTION}|^funct|{hints.COST}")


def is_percent(profile: Profile) -> bool:
    """Return whether a column of output is in per cent: it is often 100, and hardly ever more."""
    numbers = profile.numbers.dropna()
    return bool(len(numbers) and numbers.max() <= 105 and numbers.eq(100).mean() >= 0.3)


class _Roles:
    """The roles of a log's columns, while they are chosen. A column that the user names always wins."""

    def __init__(self, table: Table) -> None:
        self.table, self.profiles, self.orders = table, profile_columns(table), holds_orders(table)
        self.named = table.named(LOG_HEADERS)
        self.columns, self.timing = dict(self.named), Timing(table, self.profiles, self.named)

    def choose(self) -> dict[str, str]:
        self._times()
        self._refuse_paired_rows()
        for step in (self._type, self._status, self._names, self._power, self._others):
            step()
        self._warn_of_unused()
        return {role: self.columns[role] for role in LOG_HEADERS.roles if self.columns.get(role)}

    def _free(self, pattern: str = "", *holds: str) -> list[Profile]:
        """Return the columns without a role whose headers match a pattern, and that hold one of `holds`."""
        profiles = (self.profiles[header] for header in self.table.unclaimed(self.columns.values()))
        return [each for each in profiles if each.says(pattern) and (not holds or each.holds in holds)]

    def _usual(self, role: str, fits: Callable[[Profile], object] = bool) -> None:
        """Give a role to the free column that has the most usual header for it, among those that fit."""
        if role not in self.columns:
            headers = [each.header for each in self._free() if role in LOG_HEADERS.ranks(each.header)]
            headers = [header for header in headers if fits(self.profiles[header])]
            self.columns[role] = self.table.best(role, LOG_HEADERS, headers) or ""

    def _offer(self, role: str, profiles: Iterable[Profile]) -> None:
        """Give a role that is still empty to the first of these columns."""
        if not self.columns.get(role) and role not in self.named:
            self.columns[role] = next((each.header for each in profiles), "")

    def _has(self, *roles: str) -> bool:
        return any(self.columns.get(role) for role in roles)

    def _is_plain_log(self) -> bool:
        """Return whether the rows are outages with lengths, whose further columns mostly describe them."""
        return self._has("end", "duration", "period") and not self.orders

    def _is_familiar(self) -> bool:
        """Return whether this is a plain log with one of the usual English headers for its start."""
        start = self.columns.get("start") or self.columns.get("period") or ""
        usual = any(LOG_HEADERS.ranks(each) and not english_keys(each) for each in (start, *start.split("+")))
        return usual and self._is_plain_log()

    def _times(self) -> None:
        if not self.named.get("period"):
            self.columns = self.timing.choose() | self.named
        start = self.columns.get("start", "")
        if not (self._has("end", "duration") or (start and self.named.get("start"))):
            self._usual("period", lambda each: not start or len(each.values[0] if each.values else "") > 16)
            if self._has("period"):
                self.columns["start"] = ""
        if not (self._has("start", "period") or (self._has("end") and self._has("duration"))):
            raise InputError(
                f"{self.table.source} has no column for an outage's start. Name it with --column "
                f"start=HEADER, or start=DATE+TIME for two columns. Its columns are "
                f"{quoted(self.table.headers, 40)}."
            )

    def _refuse_paired_rows(self) -> None:
        """Ask about a log with no ends in which half the rows may close the events that the others open."""
        if self.orders or self._has("end", "duration", "period") or "end" in self.named:
            return
        of_alarms = any(header_says(header, "alarm") for header in self.table.headers)
        for each in self._free("", TEXT):
            opening = [label for label in each.values if word_key(label) in OPENING_WORDS]
            closing = [label for label in each.values if word_key(label) in CLOSING_WORDS]
            if len(opening) == len(closing) == 1 and (of_alarms or word_key(opening[0]) != "on"):
                halves = all(each.cells.eq(label).mean() > 0.4 for label in opening + closing)
                if halves and (self.timing.spans(self.columns)["start"] % 24).any():
                    raise InputError(
                        f"{self.table.source}: the rows with {closing[0]!r} in {each.header!r} may end the "
                        f'events that those with {opening[0]!r} begin. If so, give --where "{each.header}='
                        f'{opening[0]}" --column type= to count each event once. If each row is an event '
                        "of its own, give --column end=."
                    )

    def _type_share(self, profile: Profile) -> float:
        """Return the share of a column's labels that are kinds of event. One at least must be an outage."""
        known = type_words(profile.header, profile.values) | given_meanings(self.table, MEANINGS)
        kinds = [read_type(label, known).meaning for label in profile.values[:200]]
        understood = sum(kind in (*KINDS, "ignore") for kind in kinds)
        return understood / len(kinds) if set(kinds) & set(KINDS[:4]) else 0.0

    def _type(self) -> None:
        if "type" in self.named:
            return
        free = [each for each in self._free() if each.holds != EMPTY]
        if self.orders:  # "Scheduled" among an order's statuses is no kind of work
            free = [
                p for p in free if not (p.says(hints.STATUS) and self._status_share(p) > self._type_share(p))
            ]
        headers = [each.header for each in free]
        usual = [self.profiles[header] for header in LOG_HEADERS.candidates("type", headers)]
        statuses = [self.profiles[header] for header in LOG_HEADERS.candidates("status", headers)]
        flags = [each for each in free if is_flag(each.header, each.values)]
        others = [
            each
            for each in free
            if each.holds == TEXT
            and not each.says(rf"{hints.CAUSE}|fail|fault")
            and (
                each.says(f"{hints.TYPE}|{hints.STATUS}|{_LOOSE_TYPE_HEADERS}")
                or any(_PLAIN_TYPES.fullmatch(squash(label)) for label in each.values)
            )
        ]
        for profiles, least in ((usual + statuses, 1e-9), (flags, 1e-9), (others, 0.5)):
            shares = {each: 1.0 if each in flags else self._type_share(each) for each in profiles}
            self._offer(
                "type", [each for each in sorted(shares, key=lambda p: -shares[p]) if shares[each] >= least]
            )
        # A notification's own length of breakdown says whether it was one, whatever the site calls its type.
        stopped = header_says(self.columns.get("duration", ""), hints.STOPPAGE)
        own = [each for each in free if each.says(hints.ORDER_TYPE) and not (stopped and each.says("notif"))]
        # The labels of another language cannot be passed over as mere causes, so they are asked about.
        work = [
            p for p in free if english_keys(p.header) and p.says(hints.TYPE) and p.says("repair|maint|outage")
        ]
        self._offer("type", usual + own + work)
        if self._has("type"):
            return
        # A column that shows some rows to be no failures must not be passed over.
        for each in free:
            few = 1 < len(each.values) <= _FEW_LABELS or (each.says(hints.CAUSE) and each.repeats)
            if each.holds == TEXT and few and (sound := _no_failures(each)):
                has_ends = self._has("end", "duration", "period")
                meant = {read_type(label, TYPE_WORDS).meaning for label in each.values}
                # A bare "Maintenance" could be the cause of a failure, unless it stands beside "Repair".
                plainly = any(header_says(label, hints.PLANNED_WORK) for label in sound)
                of_both = each.says(hints.CAUSE) and (plainly or (each.says("reason") and FORCED in meant))
                of_both = of_both or (plainly and len(each.values) <= 6 and each.repeats)
                if of_both or each.says(f"{hints.TYPE}|label") or not (has_ends or each.says(hints.CAUSE)):
                    self._offer("type", [each])
                else:
                    self.table.warnings.append(
                        f"{each.header!r} has labels that are no failures, such as {quoted(sound, 3)}. To "
                        f'tell the rows apart by it, give --column "type={each.header}".'
                    )

    def _cause(self) -> None:
        causes = [p for p in self._free(hints.CAUSE, TEXT, NUMBERS) if p.repeats or len(p.values) <= 8]
        types = self.profiles.get(self.columns.get("type", ""))
        if types and types.says(hints.CAUSE) and (sound := _no_failures(types)):
            causes.append(types)
            self.table.warnings.append(
                f"By {types.header!r}, {quoted(sound, 4)} is no failure. Any reason that is not known was "
                "taken as "
                'a forced stop; to say otherwise, give a flag such as --meaning "REASON=planned".'
            )
        self._offer("cause", sorted(causes, key=lambda each: each.holds != TEXT))

    def _status_share(self, profile: Profile) -> float:
        known = status_words(self.orders)
        return sum(bool(read_status(label, known).meaning) for label in profile.values) / len(profile.values)

    def _status(self) -> None:
        self._usual("status")
        shares = {each: self._status_share(each) for each in self._free(hints.STATUS, TEXT)}
        if self._is_plain_log():
            shares = {each: share for each, share in shares.items() if share == 1 or _dropped(each)}
            for each in [each for each in shares if not each.says(hints.OWN_STATUS)]:
                del shares[each]
                if _dropped(each):
                    self.table.warnings.append(
                        f"{each.header!r} was not used, so rows that say {quoted(_dropped(each), 3)} count. "
                        "If "
                        f'those events never happened, give --column "status={each.header}".'
                    )
        worded = sorted(shares, key=lambda each: (-shares[each], not each.says("sys")))
        self._offer("status", [each for each in worded if shares[each] >= 0.5])

    def _machines(self) -> list[Profile]:
        return [
            each
            for each in self._free(hints.MACHINE, TEXT, NUMBERS)
            if not each.says(hints.NOT_A_NAME) and not _is_measure(each)
        ]

    def _could_name_units(self, profile: Profile) -> bool:
        """Return whether a column could name units. A bare "Name" that never repeats may name the rows."""
        of_rows = squash(profile.header) in ("name", "nom") and not profile.repeats and self._machines()
        return not (_is_measure(profile) or of_rows)

    def _names(self) -> None:
        columns, named = self.columns, self.named
        told = bool(named.get("unit") or named.get("unit_id"))
        for role in _UNIT_ROLES if not told else ():
            self._usual(role, self._could_name_units)
        self._usual("component")
        if not (told or "unit" in named or self._has("unit", "unit_id")):
            alone = self.orders or not self._has("plant") or self._are_machines_of_a_site()
            if alone and "component" not in named and _is_among(columns["component"], EQUIPMENT):
                columns["unit"], columns["component"] = columns["component"], ""
            if alone or not self._is_familiar():
                self._offer("unit", (p for p in self._free() if _is_among(p.header, MACHINES)))
                # In a log of outages, serial numbers that never come back are those of the parts fitted.
                of_parts = [p for p in self._free("serial") if self._is_plain_log() and not _comes_back(p)]
                machines = [each for each in self._machines() if each not in of_parts]
                self._offer("unit", sorted(machines, key=lambda p: (p.says(r"\bline"), -p.filled)))
        if self._has("unit") and not told:
            self._offer("unit_id", self._free(r"\bunit (code|id)$", TEXT, NUMBERS))
            self._tell_alike_units_apart()
        parts = [p for p in self._free(hints.PART, TEXT) if p.repeats and not is_yes_no(p.values)]
        self._offer(
            "component", (p for p in parts if not (self._is_plain_log() and p.says(hints.LOOSE_PART)))
        )

        if self.orders and (not self._has("unit") or self.table.is_blank(columns["unit"]).any()):
            self._offer("location", self._free(hints.LOCATION, TEXT, NUMBERS))
        if not (self._has(*_UNIT_ROLES, "location") or "unit" in named):
            plain = self._is_plain_log()
            free = [each for each in self._free() if not (plain and each.says(hints.LOOSE_PART))]
            columns["unit"] = unheaded_unit(self.table, free, self.timing.spans(columns), self._is_familiar())

    def _are_machines_of_a_site(self) -> bool:
        """Return whether the equipment is a fleet: each has a tag and one site, and their stops overlap."""
        site, tags = (self.profiles.get(self.columns[role]) for role in ("plant", "component"))
        if not (
            site and tags and tags.says(hints.NUMBERED) and all(re.search(r"\d", tag) for tag in tags.values)
        ):
            return False
        at_one_site = site.cells.groupby(tags.cells).nunique().max() == 1
        return at_one_site and hides_failures(tags, [site], self.timing.spans(self.columns))

    def _tell_alike_units_apart(self) -> None:
        """Find which machine is meant, where the unit's column has only kinds of machine, such as "Pump"."""
        unit = self.profiles.get(self.columns["unit"])
        if unit is None or self._has("unit_id") or any(re.search(r"\d", name) for name in unit.values):
            return
        kinds = f"^({hints.MACHINE}|{hints.LOOSE_MACHINE}|other$|facility$)"
        generic = any(header_says(name, kinds) for name in unit.values)
        for each in self._free("", TEXT, NUMBERS):
            line = each.says(r"^(production )?line\b") and each.says(hints.MACHINE)
            numbered = is_numbered(each) or (each.says(hints.MACHINE) and each.says(hints.NUMBERED))
            if (line or (generic and numbered)) and each.cells.groupby(unit.cells).nunique().max() > 1:
                within = not line and unit.cells.groupby(each.cells).nunique().max() == 1
                if not self._has(role := "unit_id" if within else "plant") and role not in self.named:
                    self.columns[role] = each.header
                    self.table.note(
                        f"{unit.header!r} has kinds of machine, and {each.header!r} tells them apart."
                    )
                return

    def _power(self) -> None:
        for role in _POWER_ROLES:
            self._usual(role, lambda each: not re.search("[kmg]wh", each.header.casefold()))  # that is energy
        if not all(self.columns[role] for role in _POWER_ROLES):
            self._balance_power()
        if self._has("available", "lost") or {"available", "lost"} & self.named.keys():
            return
        if self.columns["capacity"] in self.profiles:  # a bare "Outage" in numbers, as the EIA has it
            rating = self.profiles[self.columns["capacity"]].numbers
            outs = self._free("^(outage|offline)$", NUMBERS)
            self._offer(
                "lost", (p for p in outs if p.numbers.eq(rating).any() and not p.numbers.gt(rating).any())
            )
            if self._has("lost"):
                return
        outputs = list(filter(is_percent, self._free(hints.OUTPUT, NUMBERS)))
        if outputs and not self._has("end", "duration", "period"):
            # Samples fill their days. In a list of events, such a column is the power just before each.
            starts = self.timing.spans(self.columns)["start"]
            if not starts.max() - starts.min() > 7 * 24 * len(self.table.cells):
                self._offer("available", outputs)
        if not self._has("available"):
            self.columns["available"] = self._bare_power()

    def _balance_power(self) -> None:
        """Find three columns in which capacity = available + lost. Headers tell the last two apart."""
        taken = {self.columns[role]: role for role in _POWER_ROLES if self.columns[role] in self.profiles}
        profiles = [*map(self.profiles.__getitem__, taken), *self._free(hints.POWER, NUMBERS)][:8]
        numbers = {each.header: each.numbers for each in profiles}
        for trio in permutations(numbers, 3):
            roles = dict(zip(_POWER_ROLES, trio, strict=True))
            if any(
                self.columns[role] not in ("", roles[role]) or self.named.get(role) == "" for role in roles
            ):
                continue
            told = any(
                taken.get(roles[role]) == role or header_says(roles[role], pattern)
                for role, pattern in hints.POWER_ROLES.items()
            )
            capacity, available, lost = (numbers[header] for header in trio)
            gaps = (capacity - available - lost).abs() / capacity
            if (
                told
                and gaps.count()
                and capacity.eq(0).mean() < 0.1
                and (gaps.dropna() <= 0.01).mean() >= 0.8
            ):
                self.columns |= roles
                self.table.note("The MW add up: {!r} is {!r} plus {!r}.".format(*trio))
                return

    def _bare_power(self) -> str:
        """Return the column of MW still available, if no header says "lost" or "available".

        Only ENTSO-E's `quantity` is accepted. Any other such column of MW is ambiguous, and is refused. The
        result is "" if there is no such column.
        """
        in_mw = [p.header for p in self._free(r"\bmw\b") if "dependable" not in LOG_HEADERS.ranks(p.header)]
        in_mw.sort(key=lambda header: not header_says(header, "|".join(hints.POWER_ROLES.values())))
        bare = [] if self.orders else SIDE_HEADERS.candidates("power", [each.header for each in self._free()])
        for header in bare + in_mw + self._below_a_rating():
            # ENTSO-E's schema, known by its nominalP, defines `quantity` as the capacity left.
            if squash(header).endswith("quantity") and squash(self.columns["capacity"]).endswith("nominalp"):
                self.table.note(f"{header!r} is the MW still available, as in ENTSO-E's documents.")
                return header
            if self.profiles[header].values:
                raise InputError(
                    f"{self.table.source}: {header!r} could be the MW lost or the MW still available. "
                    f'Give --column "lost={header}" or --column "available={header}"; --column '
                    f'"capacity={header}" if it is the size of the unit; or --column lost= to ignore it.'
                )
        return ""

    def _below_a_rating(self) -> list[str]:
        """Return the columns of power that stay between zero and another one, as MW lost or available do."""
        powers = {each.header: each.numbers for each in self._free(hints.POWER, NUMBERS)[:8]}
        if self.columns["capacity"] in self.profiles:
            powers[self.columns["capacity"]] = self.profiles[self.columns["capacity"]].numbers
        return [
            part
            for part, whole in permutations(powers, 2)
            if not self.orders and powers[part].eq(0).any() and powers[part].nunique() > 1
            if (powers[whole] > 0).all() and not (powers[part] > powers[whole]).any()
        ]

    def _others(self) -> None:
        self._usual("id")
        self._usual("revision", lambda each: not (self.orders and each.holds != NUMBERS))
        self._offer("revision", (p for p in self._free(hints.REVISION, NUMBERS) if not p.could_be_dates))
        units = [
            self.profiles[h].cells for role in _UNIT_ROLES if (h := self.columns.get(role)) in self.profiles
        ]
        installed = [p for p in self._free(hints.INSTALLED) if holds_days(p) and not p.says(hints.POWER)]
        self._offer(
            "installed",
            (p for p in installed if p.repeats or (units and p.cells.groupby(units).nunique().max() == 1)),
        )
        self._cause()
        if self.orders:
            costs = [
                each for each in self._free(hints.COST, NUMBERS) if not each.says(f"{hints.PLAN}|cent|code")
            ]
            costs.sort(key=lambda each: (not each.says("total"), not each.says(hints.ACTUAL)))
            if costs and "cost" not in self.named and not self._is_shifted(costs[0].header):
                self._offer("cost", costs)
            start = self.columns.get("start", "")
            if start in self.profiles and self._has("status") and self.table.is_blank(start).any():
                dates = date_columns({each.header: each for each in self._free(hints.PAPERWORK)})
                self._offer("reported", map(self.profiles.__getitem__, dates))

    def _is_shifted(self, cost: str) -> bool:
        """Return whether stray separators have moved a column of costs in many rows, and warn if so.

        The sign is a column of words that has numbers in some rows, with those rows' words further right.
        """
        headers = self.table.headers
        for place, header in enumerate(headers[: headers.index(cost)]):
            here = self.profiles[header]
            words, numbers = set(here.cells[here.numbers.isna()]) - {""}, here.numbers.notna()
            moved = pd.concat(
                [self.profiles[h].cells.isin(words) for h in headers[place + 1 : place + 4]], axis=1
            )
            if (moved.any(axis=1) & numbers).mean() > 0.05:
                self.table.warnings.append(
                    f"From {header!r} on, many rows have their cells too far to the right, as stray "
                    "separators "
                    f'leave them, so the costs were not used. If they are sound, give --column "cost={cost}".'
                )
                return True
        return False

    def _warn_of_unused(self) -> None:
        """Warn of unused columns that could change the answer: a finer unit, a count or a flag."""
        table, names = (
            self.table,
            [self.columns[r] for r in (*_UNIT_ROLES, "component") if self.columns.get(r)],
        )
        finer_ones = dict.fromkeys(
            [
                *self._machines(),
                *(p for p in self._free(hints.NUMBERED) if is_numbered(p)),
                *self._free(hints.POSITION),
            ]
        )
        for each in finer_ones if "unit" not in self.named and names else ():
            keys = [table.text(column) for column in names]
            cells = table.text(each.header).where(lambda texts: texts != "")
            if cells.groupby(keys).nunique().max() > 1:
                finer = "+".join([*names[:1], each.header])
                coarse = [self.profiles[name] for name in names if name in self.profiles]
                if (
                    each.says(hints.MACHINE)
                    and not self._is_familiar()
                    and hides_failures(each, coarse, self.timing.spans(self.columns))
                ):
                    raise InputError(
                        f"{table.source}: many stops of one {names[0]!r} overlap, and differ in "
                        f"{each.header!r}. "
                        f'If that tells machines apart, give --column "unit={finer}"; if not, give '
                        f'--column "unit={names[0]}".'
                    )
                table.warnings.append(
                    f"{each.header!r} was not used, and has several values within one unit. If it tells "
                    f'machines apart, their failures are being mixed: give --column "unit={finer}".'
                )
        for each in self._free(
            r"^(count|occurrences|frequency|(number|no) of (failures|stops|events))$", NUMBERS
        ):
            if each.numbers.max() > 1:
                table.warnings.append(
                    f"{each.header!r} looks like a count of events, and was not used: each row is one event."
                )
        for each in self._free(r"fail|breakdown|surviv|censor|plann|prevent"):
            if is_yes_no(each.values) and len(each.values) > 1:
                table.warnings.append(
                    f"{each.header!r} may say which rows are failures, and was not used. To keep only some "
                    f'rows, give a flag such as --where "{each.header}={max(each.values)}".'
                )


def _is_among(header: str, phrases: Iterable[str]) -> bool:
    return not {squash(header), *english_keys(header)}.isdisjoint(map(squash, phrases))


def _no_failures(profile: Profile) -> list[str]:
    """Return a column's labels that say planned work, running, or that nothing failed."""
    known = type_words(profile.header, profile.values)
    return [
        label
        for label in profile.values
        if known.get(word_key(label)) in (PLANNED, "ignore") and len(label) > 2
    ]


def _comes_back(profile: Profile) -> bool:
    return len(profile.values) < profile.cells.ne("").sum()


def _dropped(profile: Profile) -> list[str]:
    """Return a column's statuses that say that a row is no outage."""
    known = status_words(orders=False)
    return [label for label in profile.values if read_status(label, known).meaning in ("cancelled", "ignore")]


def _is_measure(profile: Profile) -> bool:
    return bool(profile.values) and all(squash(as_text(value)) in _MEASURES for value in profile.values)
