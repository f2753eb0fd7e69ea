"""The files that ship with the library."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def bundled(name: str) -> Path:
    """Return the path of a file in models/, which is inside the installed package or beside a checkout's."""
    installed = _PACKAGE / "_models"
    return (installed if installed.is_dir() else _PACKAGE.parent / "models") / name


def or_sample(path: Path) -> Path:
    """Return the bundled table that a bare name such as thermal-history stands for, or else the path.

    A user's own file of that name comes first.
    """
    samples = {sample.stem: sample for sample in bundled("").glob("*.csv")}
    return samples[str(path)] if str(path) in samples and not path.is_file() else path
