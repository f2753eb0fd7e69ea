"""Invented records with headers and labels in other languages."""

import pandas as pd
import pytest

from ppl_maint import InputError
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


DAYS = ["2024-01-13", "2024-02-14", "2024-03-15", "2024-04-16"]


@pytest.mark.parametrize(
    ("headers", "kinds"),
    [
        ("Máquina;Fecha;Hora de inicio;Hora fin;Tipo de mantenimiento", ("Correctivo", "Preventivo")),
        ("Equipamento;Data;Início;Término;Tipo", ("Manutenção corretiva", "Parada programada")),
        ("设备名称;日期;开始时间;结束时间;类型", ("故障", "检修")),
        ("Оборудование;Дата;Начало;Окончание;Вид", ("Отказ", "Плановый")),
    ],
)
def test_a_sheet_of_stops_in_another_language(headers, kinds):
    cells = [list("ABAB"), DAYS, "08:00", "10:30", [kinds[0]] * 3 + [kinds[1]]]
    log = read_records(pd.DataFrame(dict(zip(headers.split(";"), cells, strict=True))))
    assert (log.units, log.failures, log.forced_hours) == (("A", "B"), 3, 7.5)


def test_foreign_kinds_of_repair_are_asked_about():
    rows = {"Fecha": DAYS, "Equipo": list("ABAB"), "Tipo de reparación": ["Mejora", "Urgente"] * 2}
    with pytest.raises(InputError, match='--meaning "Mejora=KIND"'):
        read_records(pd.DataFrame(rows))


def test_unknown_headers_after_a_blank_one_are_still_the_header(text_file):
    rows = "".join(f"{number},{day} 08:00,x\n" for number, day in enumerate(DAYS))
    assert read_records(text_file(f",Hetki,Syy\n{rows}")).failures == 4
