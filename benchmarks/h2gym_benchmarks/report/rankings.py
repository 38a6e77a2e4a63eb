"""The tables that the terminal, the Markdown file and the HTML report all show."""

from collections.abc import Collection

from h2gym_benchmarks.evaluation.leaderboard import RIVALS, facts_of, is_own, lead_key, standings
from h2gym_benchmarks.evaluation.policies import REFERENCES
from h2gym_benchmarks.evaluation.store import MAIN, Row, Store
from h2gym_benchmarks.report.table import Table, figure

IN_EUROS = (
    "A task without an oracle has no score, and is ranked in euros. A return's interval holds the "
    "spread between episodes, so compare policies by their leads."
)
_UNITS = {"kg": "kg", "m3": "m³", "kwh": "kWh"}
_OWNERS_METRICS = {
    "cost_against_pv_eur_kg": "€/kg against selling PV",
    "unserved_kwh": "unserved, kWh",
    "unserved_kg": "unserved, kg",
    "unserved_m3": "unserved, m³",
}
"""Shown where a plant has them and some policy's is not zero."""


def label(metric: str) -> str:
    """A metric's name as a heading: `h2_kg` is "hydrogen, kg"."""
    name, _, unit = metric.replace("h2", "hydrogen").rpartition("_")
    return f"{name.replace('_', ' ')}, {_UNITS.get(unit, unit)}" if name else unit


def points(value: float | None) -> str:
    return "-" if value is None else f"{value:z.1f}"


def interval(entry: Row, key: str) -> str:
    low, high = entry.get(f"{key}_low"), entry.get(f"{key}_high")
    return "-" if low is None else f"{_shown(low, key)} to {_shown(high, key)}"


def _shown(value: float | None, key: str) -> str:
    return figure(value, 4) if key.endswith("_eur") else points(value)


def _estimate(entry: Row, key: str) -> str:
    if entry.get(key) is None:
        return "-"
    return f"{_shown(entry[key], key)} ({interval(entry, key)})"


def leaderboard(
    store: Store, task: str, only: Collection[str] | None = None, brief: bool = False
) -> Table:
    """The ranking, of `only` these policies if given. A `brief` one fits a narrow terminal."""
    record, plant = store.tasks[task], facts_of(store, task)
    played = record["conditions"][MAIN]
    entries = [e for e in standings(store, task) if only is None or e["policy"] in only]

    def figures(metric: str, digits: int = 3) -> list[str]:
        return [figure(entry.get(metric), digits) for entry in entries]

    columns = {"policy": [entry["policy"] for entry in entries]}
    columns |= {label(metric): figures(metric, 4) for metric in plant.headline}
    columns |= {"starts /day": figures("starts_per_day"), "cost, €": figures("cost_eur")}
    for metric, heading in _OWNERS_METRICS.items():
        values = [value and round(value, 3) for value in (entry.get(metric) for entry in entries)]
        if not brief and any(values):
            columns[heading] = [figure(value) for value in values]
    marks = ["≤ " if entry.get("bound") else "" for entry in entries]
    columns["return, €"] = [m + f for m, f in zip(marks, figures("return_eur", 4), strict=True)]
    if is_own(store, task):
        columns["95 % interval"] = [interval(entry, "return_eur") for entry in entries]
    else:
        columns["score"] = [points(entry["score"]) for entry in entries]
        if not brief:
            columns["95 % interval"] = [
                "" if e["policy"] in REFERENCES else interval(e, "score") for e in entries
            ]
    columns["ms /step"] = figures("ms_per_step", 2)
    if not brief or any(entry.get("fallbacks") for entry in entries):
        columns["fallbacks"] = [f"{entry.get('fallbacks', 0):.0f}" for entry in entries]
    notes = [f"{entry['policy']}: {entry['note']}" for entry in entries if entry["note"]]
    if notes and not brief:
        columns["note"], notes = [entry["note"] for entry in entries], []
    split = f"{record['split']} " if record["split"] else ""
    title = (
        f"{task}: {len(played['starts'])} {split}episodes of {plant.episode_hours} h "
        f"on {record['data']}, {played['forecast']} forecasts"
    )
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), notes)


def robustness(store: Store, task: str) -> Table | None:
    """Scores, or leads in euros, under the other forecasts and series, if any were played."""
    conditions = {k: v for k, v in store.tasks[task]["conditions"].items() if k != MAIN}
    if not conditions:
        return None
    by_condition = [{e["policy"]: e for e in standings(store, task, name)} for name in conditions]
    in_euros = is_own(store, task)
    key = lead_key("rule", in_euros)
    rows = [
        [name, *(_estimate(entries.get(name, {}), key) for entries in by_condition)]
        for name in (entry["policy"] for entry in standings(store, task))
        if name not in REFERENCES
    ]
    episodes = len(next(iter(conditions.values()))["starts"])
    measure = "lead over rule, in €," if in_euros else "score"
    title = f"{task}: {measure} by forecast and series, on {episodes} episodes (95 % interval)"
    return Table(title, ["policy", *conditions], rows)


def leads(store: Store, task: str, only: Collection[str] | None = None) -> Table | None:
    """How far each learned or user's policy is ahead of the two predictive controllers.

    Without a score, how far every policy is ahead of the rule too.
    """
    entries, in_euros = standings(store, task), is_own(store, task)
    played = {entry["policy"] for entry in entries}
    rivals = [name for name in RIVALS if name in played and (in_euros or name != "rule")]
    keys = [lead_key(name, in_euros) for name in rivals]
    rows = [
        [e["policy"], str(e["seeds"]), *(_estimate(e, key) for key in keys)]
        for e in entries
        if (in_euros or store.tasks[task]["policies"][e["policy"]]["kind"] != "baseline")
        and e["policy"] != "rule"
        and (only is None or e["policy"] in only)
        and all(key in e for key in ("seeds", *keys))
    ]
    unit = "€" if in_euros else "score points"
    title = f"{task}: lead in {unit}, on paired episodes (95 % interval)"
    columns = ["policy", "training seeds", *(f"over {name}" for name in rivals)]
    return Table(title, columns, rows) if rows and rivals else None
