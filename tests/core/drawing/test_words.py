import pytest

from h2gym.drawing.words import in_words


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("h2_kg", "hydrogen, kg"),
        ("h2_nm3_h", "hydrogen, Nm³/h"),
        ("lcoh_eur_kg", "levelised cost, €/kg"),
        ("last_kw_grid", "last grid, kW"),
        ("pump_starts_per_day", "pump starts a day"),
        ("kg", "kg"),
    ],
)
def test_a_name_becomes_words_and_a_unit(name, words):
    assert in_words(name) == words
