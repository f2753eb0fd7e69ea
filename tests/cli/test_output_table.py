import random

import pytest
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ppl_maint.cli.output import print_table
from ppl_maint.report.numbers import chance


@pytest.mark.parametrize("seed", range(20))
def test_rows_that_need_no_folding_are_laid_out_as_rich_lays_them_out(seed, capsys):
    rng, words = random.Random(seed), ["", "1,234.5", "pump", "  feed pump", "ポンプ", "é [bold]", "7 "]
    headers = ["Name", "Two words", "N", ""][: rng.randint(1, 4)]
    rows = [rng.choices(words, k=len(headers)) for _ in range(rng.randint(0, 5))]
    text_columns = [index for index in range(len(headers)) if rng.random() < 0.5]
    print_table(headers, rows, text_columns=text_columns)
    ours = capsys.readouterr().out

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if index in text_columns else "right", min_width=1)
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=200).print(table)
    assert ours == capsys.readouterr().out + "\n"


def test_a_chance_that_is_not_known_is_a_dash():
    assert [chance(each) for each in (float("nan"), None, 0.001, 0.5, 1.0)] == [
        "-",
        "-",
        "<1%",
        "50%",
        ">99%",
    ]
