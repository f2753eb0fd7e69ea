"""Checking the size of a workbook's archive, a block at a time, before any of the workbook is parsed."""

import io
import re
import zipfile

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.sizes import SMALLER, check_expansion

_NO_RESULT = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
#: The parts of the archive that are held whole in memory, as XML trees, whichever sheet is read.
_HELD_WHOLE = re.compile(r".*\.rels|[^/]*|docProps/.*\.xml|xl/(styles|workbook)\.(xml|bin)")
_BLOCK, _LONGEST_FORMULA = 1 << 22, 1 << 15


def survey(data: bytes, name: str, required: str = "[Content_Types].xml") -> str | None:
    """Refuse a workbook that is past a limit, or lacks the part that its format requires.

    Return a cell of an xlsx workbook whose formula has no result, if there is one.
    """
    elements, uncalculated = 0, None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts, binary = archive.infolist(), "xl/workbook.bin" in archive.namelist()
        if required not in archive.namelist() or any(
            part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts
        ):
            raise zipfile.BadZipFile("not a workbook")
        # zipfile gives no more of a part than the size that it declares.
        check_expansion(name, sum(part.file_size for part in parts))
        if sum(part.file_size for part in parts if _is_held_whole(part.filename)) > limits.DOCUMENT_BYTES:
            raise limits.too_large(
                f"The styles and names in {name} expand to", limits.DOCUMENT_BYTES, "Save the sheet as CSV."
            )
        for part in parts:
            with archive.open(part) as file:
                before = b""
                while block := file.read(_BLOCK):
                    text = before + block
                    if not (binary and part.filename.endswith(".bin")):  # whose reader counts its records
                        elements += block.count(b"<") - block.count(b"</")
                    if elements > limits.WORKBOOK_ELEMENTS:
                        raise limits.too_many(
                            name, limits.WORKBOOK_ELEMENTS, "XML elements (two to a cell)", SMALLER
                        )
                    if part.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in text:
                        raise InputError(
                            f"{name} defines XML entities, which are never expanded. Save the sheet as CSV."
                        )
                    in_sheet = part.filename.startswith("xl/worksheets/")
                    if (
                        in_sheet
                        and not uncalculated
                        and b"</f>" in text
                        and (cell := _NO_RESULT.search(text))
                    ):
                        uncalculated = cell[1].decode()
                    before = block[-_LONGEST_FORMULA:]
    return uncalculated


def _is_held_whole(part: str) -> bool:
    return part != "content.xml" and bool(_HELD_WHOLE.fullmatch(part))  # an ods file's cells are streamed
