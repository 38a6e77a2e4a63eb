import pandas as pd
import pytest

from h2gym_benchmarks.cases import select, solar


@pytest.fixture(autouse=True)
def plots(monkeypatch):
    """The length of each plotted period by file name, without the cost of drawing it."""
    saved = {}

    class Plot:
        def __init__(self, plant, trajectory, title):
            fields = [name for panel in plant.layout().panels for name in panel.fields]
            self.hours = len(trajectory[fields])

        def savefig(self, path):
            saved[path.name] = self.hours

    monkeypatch.setattr(solar, "plot_trajectory", Plot)
    return saved


def test_the_task_has_two_cases():
    assert [case.name for case in select("solar-plant")] == ["solar-year", "solar-sensitivity"]


def test_the_year_meets_its_demand_with_cheap_power(tmp_path, plots):
    (table,) = solar.base_case(tmp_path)
    ours = {row[0]: [float(cell.replace(",", "")) for cell in row[2:]] for row in table.rows}
    assert ours["mean price, EUR/MWh"][2] == 87.1  # the market operator's figure for 2023
    assert ours["price of electrolysis, EUR/MWh"][2] < 87.1
    assert ours["PV, MWh a day"][0] > 2 * ours["PV, MWh a day"][1]
    assert " 0 kg of demand unmet" in table.notes[-1]
    assert plots == {"solar-high-light.png": 48, "solar-low-light.png": 48, "solar-year.png": 8760}


def test_shortfalls_and_costs_by_hand(tmp_path, plots):
    # 9 MW of wind make 162 kg/h, against a demand of 123.3 or 184.9 kg/h.
    index = pd.date_range("2023-04-02", periods=120, freq="h", tz="UTC")
    data = pd.DataFrame({"pv_cf": 0.0, "wind_cf": 0.25, "price_eur_mwh": 0.0}, index)
    (table,) = solar.sensitivity(tmp_path, data)
    assert [row[3] for row in table.rows] == ["feasible"] * 2 + ["infeasible"] * 3
    short_kg = 120 * (1_620_000 / 8760 - 162) - 9.5 * 18  # the battery starts half full
    assert [row[4] for row in table.rows] == ["0"] * 2 + [f"{short_kg:,.0f}"] * 3
    assert f"leaves {short_kg:,.0f} kg short" in table.notes[0]
    assert len(plots) == 7


def test_a_case_that_should_be_infeasible_gets_its_margin(tmp_path):
    # 11.7 MW of wind make 210.6 kg/h, which is 171 % of the demand.
    index = pd.date_range("2023-04-02", periods=120, freq="h", tz="UTC")
    data = pd.DataFrame({"pv_cf": 0.0, "wind_cf": 0.325, "price_eur_mwh": 0.0}, index)
    assert (
        "meets 170 % of the demand, and at 180 %" in solar.sensitivity(tmp_path, data)[0].notes[0]
    )


def test_cost_against_pv_by_hand():
    columns = {"pv_kw": 30_000, "price_eur_mwh": 90, "h2_demand_kg_h": 400, "unserved_kg": 40}
    year = pd.DataFrame({**columns, "cost_eur": [-900.0]})  # 20 of the 30 MWh made hydrogen
    assert solar.cost_against_pv_eur_kg(year) == pytest.approx(5)
