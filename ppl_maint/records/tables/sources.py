"""What a user may give as a table."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

#: A file, a folder, a zip archive or a DataFrame, or a list of those.
Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | Sequence[str | PathLike[str] | pd.DataFrame]"
