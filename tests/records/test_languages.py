"""Invented records with headers and labels in other languages."""

import pandas as pd
import pytest

from ppl_maint.records.read import read_records
from ppl_maint.records.tables.glossary import english_words


@pytest.mark.parametrize(
    ("text", "english"),
    [
        ("Tipo de Manutenção", "type maintenance"),
        ("ArızaBaşlangıç", "failure start"),
        ("故障开始时间", "failure start time"),
        ("Дата окончания", "date end"),
        ("BscStartDate_2", "bsc start date 2"),
        ("DE", "de"),
    ],
)
def test_words_are_put_into_english_one_by_one(text, english):
    assert " ".join(english_words(text)) == english


def test_ages_under_a_portuguese_header():
    table = read_records(pd.DataFrame({"tempo_ate_falha": [90, 120, 150], "custo": 30, "estoque": 2}))
    assert list(table.rows["lower"]) == [90, 120, 150]
