"""Parquet files. Their size is checked before they are expanded: a few bytes can stand for many rows."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.sizes import SMALLER, check_expansion, check_shape

#: The errors that pyarrow raises on a damaged file, and that pandas raises on damaged DataFrame metadata.
_DAMAGE = (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


def read_parquet(data: bytes, name: str) -> pd.DataFrame:
    """Return a Parquet file as a DataFrame. A damaged or oversized file is refused."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_size(data, file.metadata, name)
        table = file.read(use_threads=False)
        table.validate(full=True)
        return table.to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from error


def _check_size(data: bytes, metadata: pq.FileMetaData, name: str) -> None:
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    check_shape(name, max(metadata.num_rows, sum(group.num_rows for group in groups)), metadata.num_columns)
    columns = [metadata.schema.column(index) for index in range(metadata.num_columns)]
    chunks = [(group.column(index), column) for group in groups for index, column in enumerate(columns)]
    if sum(chunk.num_values for chunk, _ in chunks) > limits.CELLS:  # a cell may hold a list
        raise limits.too_many(name, limits.CELLS, "cells", SMALLER)
    check_expansion(
        name,
        sum(max(chunk.total_uncompressed_size, chunk.num_values * each.length) for chunk, each in chunks),
    )
    # A repeated text is stored once, so the metadata does not show the expanded size of the texts.
    if texts := [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]:
        size = 0
        for batch in pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).iter_batches(
            use_threads=False
        ):
            size += sum(map(_text_bytes, batch.columns))
            check_expansion(name, size)


def _text_bytes(array: pa.Array) -> int:
    if isinstance(array, pa.DictionaryArray) and not pa.types.is_primitive(array.type.value_type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if isinstance(array, pa.StructArray):
        return sum(map(_text_bytes, array.flatten()))
    return _text_bytes(array.values) if hasattr(array, "values") else 0
