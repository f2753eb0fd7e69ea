"""ENTSO-E's outage documents, as rows of an outage log: one for each stretch with the same MW left."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.xml_file import Element, read_xml

if TYPE_CHECKING:
    from ppl_maint.records.tables.table import Table

HEADERS = (
    *("Message ID", "Revision", "Status", "Level", "Plant", "Unit name", "Unit ID", "Outage type"),
    *("Nominal capacity (MW)", "Production type", "Reason code", "Remark"),
    *("Start", "End", "Available capacity (MW)"),
)
_LEVELS = {"A80": "unit", "A77": "plant"}
_TYPES = {"A53": "planned", "A54": "forced"}
_STATUSES = {"": "active", "A05": "active", "A09": "cancelled", "A13": "withdrawn"}
_PLANT = "production_RegisteredResource"
_UNIT = f"{_PLANT}.pSRType.powerSystemResources"
_RESOLUTION = re.compile(r"P(?:(\d{1,4})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,6})M)?)?")
_AGAIN = "Download it again."


class NotAnOutage(InputError):
    """A sound document of ENTSO-E's that tells of no plant's outage, as downloads contain."""


def read_entsoe(data: bytes, text: str, name: str) -> list[list[str]]:
    """Return the rows of one document, under `HEADERS`. Any other XML, and HTML, is refused."""
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w.-]*)[\s/>]", re.sub(r"(?s)<!--.*?(-->|$)", "", text[:20_000]))
    tag = root[1] if root else ""
    if tag == "Acknowledgement_MarketDocument":
        raise NotAnOutage(f"{name} is ENTSO-E's answer that it has no data. Check the request.")
    if tag != "Unavailability_MarketDocument":
        start = f" that starts <{tag}>" if tag else ""
        raise InputError(
            f"{name} is not a table that can be read: it is XML or HTML{start}, and not an ENTSO-E outage "
            "document. Save it as CSV or xlsx, from a spreadsheet program if one opens it."
        )
    if len(data) > limits.DOCUMENT_BYTES:
        raise limits.too_large(f"{name} is", limits.DOCUMENT_BYTES, "Give each document its own file.")
    document = read_xml(data, name, _AGAIN)[0]
    if (level := _LEVELS.get(kind := _text(document, "type"))) is None:
        raise NotAnOutage(
            f"{name} is an ENTSO-E document of type {kind!r}, and not an outage of a generating unit (A80) "
            "or of a plant (A77). Download those."
        )
    status = _text(document, "docStatus", "value")
    message = [_text(document, "mRID"), _text(document, "revisionNumber"), _STATUSES.get(status, status)]
    rows = []
    # A cancellation may have no series. It still needs a row, to supersede the earlier revisions.
    for series in _children(document, "TimeSeries") or [Element(name, document.line, "", {})]:
        if (measure := _text(series, "quantity_Measure_Unit.name")) not in ("", "MAW"):
            series.refuse(f"the quantities are in {measure!r}, and only MW (MAW) are read. {_AGAIN}")
        subject = _UNIT if level == "unit" else _PLANT
        business, reasons = (
            _text(series, "businessType"),
            [*_children(document, "Reason"), *_children(series, "Reason")],
        )
        fields = [
            *message,
            level,
            *(_text(series, tag) for tag in (f"{_PLANT}.name", f"{subject}.name", f"{subject}.mRID")),
            _TYPES.get(business, business),
            *(_text(series, tag) for tag in (f"{_UNIT}.nominalP", f"{_PLANT}.pSRType.psrType")),
            *(" ".join(filter(None, (_text(each, tag) for each in reasons))) for tag in ("code", "text")),
        ]
        stretches = [each for period in _children(series, "Available_Period") for each in _stretches(period)]
        whole = [
            _text(document, "unavailability_Time_Period.timeInterval", edge) for edge in ("start", "end")
        ]
        rows += [[*fields, *stretch] for stretch in stretches or [[*whole, ""]]]
    return rows


def _children(parent: Element, tag: str) -> list[Element]:
    return [child for child in parent.children if child.tag.rpartition(":")[2] == tag]


def _text(element: Element, *path: str) -> str:
    for tag in path:
        if not (found := _children(element, tag)):
            return ""
        element = found[0]
    return element.text.strip()


def _stretches(period: Element) -> Iterator[list[str]]:
    """Yield a start, an end and the MW left. A point holds until the next one, or until the period's end."""
    try:
        start, end = (_moment(_text(period, "timeInterval", edge)) for edge in ("start", "end"))
        points = sorted(
            (int(_text(each, "position")), _text(each, "quantity")) for each in _children(period, "Point")
        )
        changes: list[tuple[datetime, str]] = []
        for position, quantity in points or [(1, "")]:
            if not changes or quantity != changes[-1][1]:
                changes.append((start if position == 1 else start + _offset(period, position), quantity))
    except (ValueError, OverflowError):
        period.refuse(f"the times, the resolution or a position of this period cannot be read. {_AGAIN}")
    ends = [*(min(moment, end) for moment, _ in changes[1:]), end]
    for (begin, quantity), until in zip(changes, ends, strict=True):
        if begin != until or len(changes) == 1:
            yield [begin.isoformat(), until.isoformat(), quantity]


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _offset(period: Element, position: int) -> timedelta:
    found = _RESOLUTION.fullmatch(_text(period, "resolution"))
    days, hours, minutes = map(int, found.groups("0")) if found else (0, 0, 0)
    if position < 1 or not (step := timedelta(days=days, hours=hours, minutes=minutes)):
        raise ValueError(position)
    return (position - 1) * step


def name_cancelled_units(table: "Table") -> None:
    """Give a revision that has no series the unit of its message's other revisions."""
    headers = ["Plant", "Unit name", "Unit ID"]
    if (bare := table.whole[headers].eq("").all(axis=1)).any():
        names = table.whole[headers].mask(bare).groupby(table.whole["Message ID"]).transform("first")
        table.whole.loc[bare, headers] = names[bare].fillna("")


def keep_one_level(table: "Table") -> None:
    """Set aside the documents for whole plants if there are some for units, since one trip may be in both."""
    of_plants = table.cells["Level"] == "plant"
    if not of_plants.any() or of_plants.all():
        return
    if any(find_header(name, ["Level"]) for name in table.options.where or {}):
        table.warnings.append("Documents for units and for whole plants were read. One trip may be in both.")
        return
    plants = table.cells["Plant"]
    alone = sorted(set(plants[of_plants]) - set(plants[~of_plants]))
    lost = f" That leaves out {quoted(alone)}, for which there is no other document." if alone else ""
    messages = counted(table.cells.loc[of_plants, "Message ID"].nunique(), "message")
    table.warnings.append(
        f"Set aside {messages} for whole plants, and read those for generating units, since one trip may be "
        f"in both.{lost} To read the plants instead, give --where Level=plant."
    )
    table.set_aside(of_plants, "document for a whole plant")
