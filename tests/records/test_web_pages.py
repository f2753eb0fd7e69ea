"""Lists that are exported as web pages. The rows are invented."""

import quopri

import pytest

from ppl_maint import events
from ppl_maint.core.errors import InputError

HEADER = "<tr><th>Unit</th><th>Type</th><th>Start</th><th>End</th></tr>"
PAGE = f"""<html xmlns:x="urn:schemas-microsoft-com:office:excel"><style>td {{color: red}}</style>
<body><table><tr><td><table><tr><td colspan="4">Stops of 2024</td></tr>{HEADER}
<tr><td rowspan=2><nobr>Kühler&nbsp;1</nobr><td>forced<td>2024-01-10<br>06:00<td>2024-01-10 09:00
<tr><td>forced<script>x = "<td>"</script></td><td>2024-03-01 06:00</td><td>2024-03-01&#32;08:00</td></tr>
</table><p>Page 2</p><TABLE>{HEADER}
<TR><TD>Fan &amp; duct</TD><TD>forced</TD><TD>2024-05-01 06:00</TD><TD>2024-05-01 10:00</TD></TR>
</TABLE></td></tr></table></body></html>"""
WRAPPED = b"""MIME-Version: 1.0
Content-Type: multipart/related; boundary="part"

--part
Content-Type: text/html; charset="windows-1252"
Content-Transfer-Encoding: quoted-printable

%b
--part--
""" % quopri.encodestring(PAGE.encode("cp1252"))


def read(folder, data):
    (folder / "export.xls").write_bytes(data)
    return events(folder / "export.xls")


@pytest.mark.parametrize(
    "data", [PAGE.encode(), PAGE.encode("utf-16"), WRAPPED, WRAPPED.replace(b"\n", b"\r\n")]
)
def test_the_tables_of_a_page_are_one_log(tmp_path, data):
    log = read(tmp_path, data)
    assert log.episodes[["unit", "hours"]].to_numpy().tolist() == [
        ["Fan & duct", 4],
        ["Kühler 1", 3],
        ["Kühler 1", 2],
    ]
    assert log.to_dict()["rows"]["set_aside"] == {"repeated header": 1}
    assert not log.warnings


def test_a_page_that_is_cut_short_gets_a_warning(tmp_path):
    log = read(tmp_path, PAGE[: PAGE.index("</table>")].encode())
    assert log.failures == 2
    assert "cut short" in log.warnings[0]


@pytest.mark.parametrize(
    ("cell", "words"), [("colspan=99999", "columns"), ("rowspan=99999 colspan=9999", "cells")]
)
def test_a_vast_cell_is_refused(tmp_path, cell, words):
    with pytest.raises(InputError, match=f"has over .* {words}"):
        read(tmp_path, f"<table>{HEADER}<tr><td {cell}>a</table>".encode())
