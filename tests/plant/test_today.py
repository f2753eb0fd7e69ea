"""The keys that tie a plant to a date and a currency."""

from datetime import date, datetime

import pytest

from ppl_maint import InputError, Plant

PUMP = {"pump": {"life": {"distribution": "exponential", "mean": 10}}}


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("2026-01-31", "2026-01-31"),
        (date(2026, 1, 31), "2026-01-31"),
        (datetime(2026, 1, 31), "2026-01-31"),
        ("2026-01-31T14:00", "2026-01-31 14:00:00"),
    ],
)
def test_the_date_and_the_currency_survive_a_save(given, kept, tmp_path):
    plant = Plant.load(Plant(components=PUMP, as_of=given, currency="€").save(tmp_path))
    assert (plant.as_of, plant.currency) == (kept, "€")


@pytest.mark.parametrize(
    ("given", "words"), [("31/01/2026", "2026-01-31"), ("2026-01-31T14:00Z", "time zone")]
)
def test_a_date_that_could_be_misread_is_refused(given, words):
    with pytest.raises(InputError, match=f"as_of: .*{words}"):
        Plant(components=PUMP, as_of=given)
