"""What `--json` prints."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

#: A longer list of texts is a series, such as the states by period.
_MOST_TEXTS = 50


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON, in ASCII, with null for NaN and the infinities. A series takes one line."""
    print(_encode(result, "\n"))


def _encode(value: Any, newline: str) -> str:
    # json.dumps with an indent would encode every number in Python, and give each a line.
    if hasattr(value, "tolist"):
        value = value.tolist()
    inner = newline + "  "
    if isinstance(value, Mapping) and value:
        entries = (f"{inner}{json.dumps(str(key))}: {_encode(item, inner)}" for key, item in value.items())
        return f"{{{','.join(entries)}{newline}}}"
    if isinstance(value, list | tuple):
        types = set(map(type, value))
        if types <= {float, int} or (types == {str} and len(value) > _MOST_TEXTS):
            with suppress(ValueError):
                return json.dumps(value, allow_nan=False)
            return json.dumps(list(map(_plain, value)))
        return f"[{','.join(inner + _encode(item, inner) for item in value)}{newline}]"
    return json.dumps(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat() if value == value else None  # NaT is not equal to itself
    return value if value is None or isinstance(value, int | str) else str(value)
