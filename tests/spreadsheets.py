"""OpenDocument spreadsheets for tests, written from their XML."""

import zipfile

_SPACES = " ".join(
    [
        *(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "style", "table", "text")
        ),
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"',
    ]
)


def write_ods(path, prologue="", **sheets):
    """Each sheet is a list of rows, and each row a count and its cells' XML. The sheet Hidden is hidden."""
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{title}">'
        + "".join(
            f'<table:table-row table:number-rows-repeated="{count}">{cells}</table:table-row>'
            for count, cells in rows
        )
        + "</table:table>"
        for title, rows in sheets.items()
    )
    content = (
        f"{prologue}<office:document-content {_SPACES}><office:automatic-styles>"
        '<style:style style:name="Hidden"><style:table-properties table:display="false"/></style:style>'
        f"</office:automatic-styles><office:body><office:spreadsheet>{tables}</office:spreadsheet>"
        "</office:body></office:document-content>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    return path
