"""Which software is running, and which modules are the user's own."""

import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("torch", "pyro-ppl", "numpy", "scipy")
#: These packages never count as the user's own, even when they are run from a checkout.
_NEVER_OWN = {_PACKAGE.name, "torch", "pyro", "numpy", "scipy", "pandas", *sys.stdlib_module_names}


@cache
def software() -> dict[str, str]:
    """Return the versions that must be the same wherever and whenever the pieces of one job are run.

    A checkout changes without a new version number, so ppl_maint's version includes a hash of its source.
    """
    return {
        "ppl_maint": f"{version('ppl-maint')} (source {source_hash(_PACKAGE.rglob('*.py'))[:10]})",
        "Python": "{}.{}".format(*sys.version_info),
        **{name: version(name).partition("+")[0] for name in _LIBRARIES},
    }


def source_hash(files: Iterable[Path]) -> str:
    """Return a hash of the files' contents, which ignores their folder, their order and their line ends."""
    digests = (hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in files)
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


def is_own(module: str | None) -> bool:
    """Return whether a module is a user's script, notebook or file, which a worker may not have."""
    top = (module or "__main__").partition(".")[0]
    if top in _NEVER_OWN:
        return False
    known = getattr(sys.modules.get(top), "__dict__", {})  # a lazy module would load for getattr
    place = known.get("__file__") or next(iter(known.get("__path__") or ()), None)
    return top == "__main__" or not isinstance(place, str) or not is_installed(place)


@cache
def is_installed(place: str) -> bool:
    """Return whether the file or the folder of a top-level module lies among installed libraries."""
    path = Path(place)
    return _holds_libraries(path.parents[1] if path.stem == "__init__" else path.parent)


@cache
def _holds_libraries(folder: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(folder.parts)) or any(folder.glob("*.dist-info"))
