"""Conversion of any description of a plant to the dicts, lists, text and numbers of a plant file."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import count
from numbers import Real
from typing import Any

from pydantic import BaseModel

from ppl_maint.core import limits
from ppl_maint.core.messages import shown
from ppl_maint.plant.bins import is_histogram
from ppl_maint.plant.problems import Place, Problem
from ppl_maint.plant.values import Band, Dirichlet, Prior, text


def plain(data: Any) -> Any:
    """Return a copy in which arrays and tuples are lists, entries are dicts, and keys are text."""
    entries = count()

    def convert(value: Any, place: Place) -> Any:
        if len(place) > limits.YAML_LEVELS:
            raise Problem("this is nested too deeply, or contains itself.", *place[:3])
        if next(entries) > limits.YAML_ENTRIES:
            raise Problem(
                f"a plant may have {limits.YAML_ENTRIES:,} entries. Use gates in place of wide tables."
            )
        if hasattr(value, "tolist") and not isinstance(value, type):
            value = value.to_dict() if hasattr(value, "to_dict") else value.tolist()
        if value is None or isinstance(value, str | int):
            return value
        if isinstance(value, float | Real) or (isinstance(value, Decimal) and value.is_finite()):
            value = float(value)
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        if isinstance(value, BaseModel):
            given = value.model_fields_set
            value = {key: item for key, item in value if key in given}
        elif isinstance(value, Prior | Dirichlet | Band):
            value = {key: item for key, item in vars(value).items() if item is not None}
        elif is_histogram(value):
            value = {"distribution": "histogram", "edges": value.edges, "shares": value.shares}
        if isinstance(value, Mapping):
            result = {}
            for key, item in value.items():
                if (name := _key(key, place)) in result:
                    raise Problem(f"{shown(name)} is given twice. Keep one.", *place)
                result[name] = convert(item, (*place, name))
            return result
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            return [convert(item, (*place, index)) for index, item in enumerate(value)]
        raise Problem(f"expected text, a number, a list or a dict, not a {type(value).__name__}.", *place)

    return convert(data, ())


def _key(key: Any, place: Place) -> str:
    parts = key if isinstance(key, tuple) else (key,)
    try:
        return ", ".join(text(part.tolist() if hasattr(part, "tolist") else part) for part in parts)
    except Problem as problem:
        raise Problem(f"as a key, {problem.message}", *place) from None
