"""Zip archives. Their members are read in memory and within the limits, and never written to disk."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import partial

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import WORKBOOK, kind_of

XLSX, XLSB, ODS, ARCHIVE = "xlsx", "xlsb", "ods", "zip"
FEWER_FILES = "Take the files a part at a time."
#: What zipfile raises on a damaged archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError, NotImplementedError)
_UNPACK = "Unpack it, and give the folder."


def package_of(data: bytes, name: str) -> str | None:
    """Return whether zipped data is a workbook of some format or a plain archive. Other data gives None."""
    if kind_of(data) != WORKBOOK:
        return None
    # The list of members takes far more memory than its bytes, so it is measured before it is read.
    if data.count(b"PK\x01\x02") > limits.FILES:
        raise limits.too_many(name, limits.FILES, "files", FEWER_FILES)
    try:
        names = set(zipfile.ZipFile(io.BytesIO(data)).namelist())
    except _DAMAGE:
        return None
    if "[Content_Types].xml" in names:
        return XLSB if "xl/workbook.bin" in names else XLSX
    return ODS if {"mimetype", "META-INF/manifest.xml"} <= names else ARCHIVE


def members(data: bytes, name: str) -> dict[str, tuple[int, Callable[[], bytes]]]:
    """Return each file of an archive by its path there, with its size and a function that reads it."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    found: dict[str, tuple[int, Callable[[], bytes]]] = {}
    for member in archive.infolist():
        if (path := member.filename.replace("\\", "/")) in found:
            raise InputError(f"{name} has two files named {path!r}. Rename one, or remove it.")
        if not path.endswith("/"):
            found[path] = member.file_size, partial(_read, archive, member, name)
    return found


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    if member.flag_bits & 1:
        raise InputError(f"{name}: {member.filename!r} has a password. {_UNPACK}")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others expand unchecked
        raise InputError(f"{name}: {member.filename!r} is compressed in a way that is not read. {_UNPACK}")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)  # without a count, a false size would expand in full
    except _DAMAGE:
        raise InputError(f"{name} is a damaged zip archive, at {member.filename!r}. Copy it again.") from None
