"""Where the public data sets are. The project does not ship them, and docs/data.md lists them."""

import os
from pathlib import Path

VARIABLE = "PPL_MAINT_DATA"
BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"


def data_folder() -> Path:
    """Return the folder that the variable names, which must exist, or else the one beside the checkout."""
    if not (named := os.environ.get(VARIABLE)):
        return BESIDE_CHECKOUT
    if not (folder := Path(named).expanduser().resolve()).is_dir():
        raise NotADirectoryError(
            f"{VARIABLE} names {folder}, which is not a folder. Correct it or unset it; see docs/data.md."
        )
    return folder
