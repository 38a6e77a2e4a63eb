"""The year-long optimum of Mansilla 2022, §6.1, and the sensitivity cases of its table 3."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from h2gym.drawing.trajectory import plot_trajectory
from h2gym.interface import Data
from h2gym.plants.solar import SOLAR_PLANT, SolarPlant
from h2gym_baselines.solar.year import hourly_inputs, year_optimum
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.report.table import Table, figure

_TABLE_3 = (
    ("6.1", (100, 100, 100), True),
    ("6.2.1", (100, 200, 100), True),
    ("6.2.2", (100, 100, 150), False),
    ("6.2.3", (100, 200, 150), True),
    ("6.2.4", (200, 100, 150), True),
)
"""The section; electrolyser, tank and demand in % of the base case; and whether it is feasible."""
_ROUNDING_KG = 0.01
_MOST_HOURS_DRAWN = 744
_STAND_INS = (
    "The thesis's series of 2021 are not public. Ours are the Spanish prices and modelled PV of "
    "2023, with Danish wind standing in for the wind farm."
)


def scaled_plant(electrolyser: float, tank: float, demand: float) -> SolarPlant:
    """The plant with these sizes in %. A larger tank starts with the same hydrogen."""
    base = SOLAR_PLANT
    return base.replace(
        electrolyser={"rated_kw": base.electrolyser.rated_kw * electrolyser / 100},
        tank_kg={
            "capacity": base.tank_kg.capacity * tank / 100,
            "initial_level": base.tank_kg.initial_level * 100 / tank,
        },
        demand_kg_year=base.demand_kg_year * demand / 100,
    )


def optimal_year(plant: SolarPlant, data: Data) -> pd.DataFrame:
    """The inputs and the optimum's schedule, on the plant's clock."""
    inputs = hourly_inputs(plant, data)
    return inputs.assign(**asdict(year_optimum(plant, inputs))).tz_convert(plant.timezone)


def cost_against_pv_eur_kg(year: pd.DataFrame) -> float:
    """What each kg delivered costs, beside selling all the PV as the published model would."""
    pv_only_eur = year["price_eur_mwh"] @ year["pv_kw"] / 1000
    delivered_kg = (year["h2_demand_kg_h"] - year["unserved_kg"]).sum()
    return float((year["cost_eur"].sum() + pv_only_eur) / delivered_kg)


def base_case(out: Path, data: Data = "spain-2023") -> list[Table]:
    """The year, and the two days in April and in November that the thesis looks at."""
    plant = SOLAR_PLANT
    year = optimal_year(plant, data)
    periods = {
        "high light": _two_days(year, month=4, sunniest=True),
        "low light": _two_days(year, month=11, sunniest=False),
        "year": year,
    }
    for name, period in periods.items():
        file = out / f"solar-{name.replace(' ', '-')}.png"
        _plot(plant, period, f"The year-long optimum: {name}", file)

    published = {
        "PV, MWh a day": "much lower in low light",
        "sold, MWh a day": "most of the PV in high light",
        "bought, MWh a day": "almost none in high light; needed in low light",
        "battery cycles a day": "more in low light",
        "daily range of prices, EUR/MWh": "not given",
        "mean price, EUR/MWh": "not given",
        "price of electrolysis, EUR/MWh": "hydrogen is made when power is cheap",
    }
    ours = zip(*(_daily_figures(plant, period) for period in periods.values()), strict=True)
    rows = [
        [name, finding, *map(figure, values)]
        for (name, finding), values in zip(published.items(), ours, strict=True)
    ]
    high, low, _ = (f"{period.index[0]:%d %B}".lstrip("0") for period in periods.values())
    notes = [
        f"High light is April's sunniest two days, from {high}; low light is November's dullest "
        f"two, from {low}. {_STAND_INS}",
        "With one price both ways, the battery earns from the day's swings in price, not from "
        "the light, so its use need not rank as in the thesis's days: see the range of prices.",
        f"The year's net cost (eq. 1) is {year['cost_eur'].sum():,.0f} EUR, with "
        f"{year['unserved_kg'].sum():,.0f} kg of demand unmet. Against the same plant selling all "
        f"its PV, hydrogen costs {cost_against_pv_eur_kg(year):.2f} EUR/kg. The thesis prints "
        "no cost.",
    ]
    title = "Mansilla 2022, §6.1: the year-long optimum"
    return [Table(title, ["figure", "published", *periods], rows, notes)]


def _plot(plant: SolarPlant, period: pd.DataFrame, title: str, file: Path) -> None:
    if len(period) > _MOST_HOURS_DRAWN:
        period, title = period.resample("D").transform("mean"), f"{title}, in daily means"
    plot_trajectory(plant, period, title).savefig(file)


def _two_days(year: pd.DataFrame, month: int, sunniest: bool) -> pd.DataFrame:
    hours = year[year.index.month == month]
    pairs = hours["pv_kw"].resample("D").sum().rolling(2).sum().shift(-1)
    return hours[pairs.idxmax() if sunniest else pairs.idxmin() :].iloc[:48]


def _daily_figures(plant: SolarPlant, period: pd.DataFrame) -> list[float]:
    price, drawn_kw = period["price_eur_mwh"], period["electrolyser_kw"]
    return [
        *(24 * period[name].mean() / 1000 for name in ("pv_kw", "sold_kw", "bought_kw")),
        24 * period["battery_kw"].clip(lower=0).mean() / plant.battery.capacity_kwh,
        (price.resample("D").max() - price.resample("D").min()).mean(),
        price.mean(),
        price @ drawn_kw / drawn_kw.sum(),
    ]


def sensitivity(out: Path, data: Data = "spain-2023") -> list[Table]:
    """Table 3, with a plot of each case in the days of April that its figures 23-28 show."""
    verdict = {True: "feasible", False: "infeasible"}
    rows, notes = [], []
    for section, sizes, published in _TABLE_3:
        plant, label = scaled_plant(*sizes), "/".join(map(str, sizes))
        year = optimal_year(plant, data)
        short_kg = year["unserved_kg"].sum()
        feasible = bool(short_kg < _ROUNDING_KG)
        costs = [f"{year['cost_eur'].sum():,.0f}", f"{cost_against_pv_eur_kg(year):.2f}"]
        verdicts = [verdict[published], verdict[feasible]]
        rows.append([section, label, *verdicts, f"{short_kg:,.0f}", *costs])
        april = year[(year.index.month == 4) & (year.index.day >= 2)].iloc[:120]
        title = f"Case {section}: electrolyser/tank/demand {label} %"
        _plot(plant, april, title, out / f"solar-case-{section}.png")
        if published and not feasible:
            notes.append(_why_short(section, sizes, year, data))
            _plot(plant, year, title, out / f"solar-case-{section}-year.png")
        elif feasible and not published:
            notes.append(_why_feasible(section, sizes, data))
    notes += [
        "Sizes are those of the electrolyser, tank and demand. Infeasible means that even the "
        "least shortfall is above zero. Net cost is eq. 1, with no charge for the shortfall; "
        "EUR/kg is against the same plant selling all its PV.",
        _STAND_INS,
    ]
    columns = ["case", "sizes, %", "published", "ours", "short, kg", "net cost, EUR", "EUR/kg"]
    return [Table("Mansilla 2022, table 3", columns, rows, notes)]


def _why_short(section: str, sizes: tuple[int, int, int], year: pd.DataFrame, data: Data) -> str:
    """Tell a lack of sun and wind from a lack of electrolyser."""
    share = year["unserved_kg"].sum() / year["h2_demand_kg_h"].sum()
    left_kg = optimal_year(scaled_plant(1000, *sizes[1:]), data)["unserved_kg"].sum()
    cause = (
        f"leaves {left_kg:,.0f} kg short, so our series has dull, calm spells that outlast the tank"
        if left_kg >= _ROUNDING_KG
        else "meets it, so the sun and wind of our series come in too few hours for this one"
    )
    return (
        f"Case {section} differs: it misses {100 * share:.2f} % of the demand. An electrolyser "
        f"of 1,000 %, which can take all the power there is, {cause}."
    )


def _why_feasible(section: str, sizes: tuple[int, int, int], data: Data) -> str:
    """Find the demand, in steps of 10 %, at which our series too falls short."""
    electrolyser, tank, demand = sizes
    short_kg = 0.0
    while short_kg < _ROUNDING_KG:  # the electrolyser's rating ends this
        demand += 10
        short_kg = optimal_year(scaled_plant(electrolyser, tank, demand), data)["unserved_kg"].sum()
    return (
        f"Case {section} differs. Feasibility turns on the year's worst spell of dull, calm "
        f"weather, and ours is not the thesis's: this plant meets {demand - 10} % of the demand, "
        f"and at {demand} % falls {short_kg:,.0f} kg short."
    )


CASES = [
    Case("solar-year", "solar-plant", "The year-long optimum, in high and low light", base_case),
    Case("solar-sensitivity", "solar-plant", "Five sizes of plant and demand", sensitivity),
]
