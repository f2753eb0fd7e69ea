"""The files that ship with the library."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def bundled(name: str) -> Path:
    """A file from models/: inside the package after an install, and beside it in a checkout."""
    installed = _PACKAGE / "_models"
    return (installed if installed.is_dir() else _PACKAGE.parent / "models") / name


def or_sample(path: Path) -> Path:
    """The path itself, unless it is no file but the bare name of a bundled table, such as thermal-history."""
    samples = {sample.stem: sample for sample in bundled("").glob("*.csv")}
    return samples[str(path)] if str(path) in samples and not path.is_file() else path
