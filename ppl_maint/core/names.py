"""Finding the part or the group that a name in another file stands for."""

from collections.abc import Iterable, Mapping

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import fold, loosely, quoted


class Names:
    """An index of names, some of which also have a label. `source` is the file that a refusal names.

    The closest spelling wins: an exact name, then an exact label, then either but for case and spacing, and
    last either but for separators too, so that "feed_pump" finds "Feed pump".
    """

    def __init__(self, names: Iterable[str], source: str, labels: Mapping[str, str] | None = None) -> None:
        own = [(name, name) for name in names]
        labelled = [(label, name) for name, label in (labels or {}).items() if label]
        self._source, self._indexes = source, []
        for key, pairs in ((str, own), (str, labelled), (fold, own + labelled), (loosely, own + labelled)):
            index: dict[str, dict[str, None]] = {}
            for spelling, name in pairs:
                index.setdefault(key(spelling), {})[name] = None
            self._indexes.append((key, index))

    def find(self, given: str) -> str | None:
        """Return the name that `given` stands for, or None. Refuse it if several names fit equally well."""
        for key, index in self._indexes if given else ():
            name, *others = index.get(key(given), [None])
            if others:
                names = quoted([name, *others])
                raise InputError(f"{self._source}: {given!r} could be any of {names}. Use the exact name.")
            if name is not None:
                return name
        return None
