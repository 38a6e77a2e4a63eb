"""The tables that the terminal, the Markdown file and the HTML report all show."""

from collections.abc import Collection

from h2gym_benchmarks.evaluate import MAIN
from h2gym_benchmarks.leaderboard import plant_of, standings
from h2gym_benchmarks.play import Row
from h2gym_benchmarks.store import Store
from h2gym_benchmarks.tables import Table, figure

_UNITS = {"kg": "kg", "m3": "m³", "kwh": "kWh"}


def label(metric: str) -> str:
    """A metric's name as a heading: `h2_kg` is "hydrogen, kg"."""
    name, _, unit = metric.replace("h2", "hydrogen").rpartition("_")
    return f"{name.replace('_', ' ')}, {_UNITS.get(unit, unit)}"


def points(value: float | None) -> str:
    return "-" if value is None else f"{value:z.1f}"


def interval(entry: Row, key: str) -> str:
    low, high = entry.get(f"{key}_low"), entry.get(f"{key}_high")
    return "-" if low is None else f"{points(low)} to {points(high)}"


def leaderboard(store: Store, task: str, only: Collection[str] | None = None) -> Table:
    record, plant = store.tasks[task], plant_of(store, task)
    played = record["conditions"][MAIN]
    rows = [
        [
            entry["policy"],
            *(figure(entry.get(metric)) for metric in plant.headline),
            figure(entry["starts_per_day"]),
            figure(entry["cost_eur"]),
            ("≤ " if entry.get("bound") else "") + figure(entry["return_eur"], 4),
            points(entry["score"]),
            "" if entry["policy"] in ("rule", "oracle") else interval(entry, "score"),
            figure(entry["ms_per_step"], 2),
            f"{entry['fallbacks']:.0f}" if "fallbacks" in entry else "-",
            entry["note"],
        ]
        for entry in standings(store, task)
        if only is None or entry["policy"] in only
    ]
    columns = ["policy", *map(label, plant.headline), "starts /day", "cost, €", "return, €"]
    columns += ["score", "95 % interval", "ms /step", "fallbacks", "note"]
    if not any(row[-1] for row in rows):
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    split = f"{record['split']} " if record["split"] else ""
    title = (
        f"{task}: {len(played['starts'])} {split}episodes of {plant.episode_hours} h "
        f"on {record['data']}, {played['forecast']} forecasts"
    )
    return Table(title, columns, rows)


def robustness(store: Store, task: str) -> Table | None:
    """Scores under the other forecasts and series, if any were played."""
    conditions = {k: v for k, v in store.tasks[task]["conditions"].items() if k != MAIN}
    if not conditions:
        return None
    by_condition = [{e["policy"]: e for e in standings(store, task, name)} for name in conditions]

    def cell(entry: Row | None) -> str:
        if entry is None or entry["score"] is None:
            return "-"
        return f"{points(entry['score'])} ({interval(entry, 'score')})"

    rows = [
        [name, *(cell(entries.get(name)) for entries in by_condition)]
        for name in (entry["policy"] for entry in standings(store, task))
        if name not in ("rule", "oracle")
    ]
    episodes = len(next(iter(conditions.values()))["starts"])
    title = f"{task}: score by forecast and series, on {episodes} episodes (95 % interval)"
    return Table(title, ["policy", *conditions], rows)


def leads(store: Store, task: str) -> Table | None:
    """How far each learned or user's policy is ahead of the two predictive controllers."""
    entries = standings(store, task)
    rivals = [name for name in ("miqp-mpc", "mpc") if any(e["policy"] == name for e in entries)]
    keys = [f"lead_over_{name.replace('-', '_')}" for name in rivals]
    rows = [
        [e["policy"], str(e["seeds"]), *(f"{points(e[k])} ({interval(e, k)})" for k in keys)]
        for e in entries
        if store.tasks[task]["policies"][e["policy"]]["kind"] != "baseline"
        and all(key in e for key in ("seeds", *keys))
    ]
    title = f"{task}: lead in score points, on paired episodes (95 % interval)"
    columns = ["policy", "training seeds", *(f"over {name}" for name in rivals)]
    return Table(title, columns, rows) if rows and rivals else None
