"""From stored episodes to one ranked row for each policy."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from h2gym import TASKS, get_task
from h2gym.metrics import rates
from h2gym.plant import Plant
from h2gym_benchmarks.evaluation.bootstrap import Returns, Scores
from h2gym_benchmarks.evaluation.store import MAIN, Row, Store, row_key

RIVALS = ("rule", "miqp-mpc", "mpc")
_BASICS = ("return_eur", "h2_kg", "starts_per_day", "cost_eur", "ms_per_step", "score")


class PlantFacts(NamedTuple):
    """What a report shows of a plant. A user's are stored, as opening results runs no code."""

    headline: Sequence[str]
    episode_hours: int
    panel_label: str

    @classmethod
    def of(cls, plant: Plant) -> Self:
        return cls(plant.headline, plant.episode_hours, plant.layout().panels[0].label)


def is_own(store: Store, task: str) -> bool:
    """Whether it is a user's task, which has no oracle and so is ranked in euros."""
    return "facts" in store.tasks[task]


def reported_tasks(store: Store) -> list[str]:
    """The bundled tasks in their usual order, and then users' own, loaded or not."""
    own = sorted(task for task in store.tasks if is_own(store, task))
    return [*(task for task in TASKS if task in store.tasks and task not in own), *own]


def facts_of(store: Store, task: str) -> PlantFacts:
    if is_own(store, task):
        return PlantFacts(**store.tasks[task]["facts"])
    return PlantFacts.of(_bundled_plant(store, task))


def _bundled_plant(store: Store, task: str) -> Plant:
    return get_task(task).plant(store.tasks[task]["plant"])


def keep_ratios(store: Store, task: str, plant: Plant) -> None:
    """Store the metrics that only the code of a user's plant can derive."""
    if is_own(store, task):
        record = store.tasks[task]
        for policy in record["policies"].values():
            policy["ratios"] = {}
        for condition in record["conditions"]:
            for name, rows in episodes_of(store, task, condition).items():
                ratios = plant.ratios(_totals(rows)).items()
                plain = {key: None if value is None else float(value) for key, value in ratios}
                record["policies"][name]["ratios"][condition] = plain


def episodes_of(store: Store, task: str, condition: str = MAIN) -> dict[str, list[list[Row]]]:
    """Rows by policy, training seed and episode, for the policies that played every episode."""
    record = store.tasks[task]
    played = record["conditions"][condition]
    found = {}
    for name, policy in record["policies"].items():
        keys = [
            [
                row_key(played["world"], played["forecast"], name, member, s)
                for s in played["starts"]
            ]
            for member in policy["members"]
        ]
        rows = [[row for key in seed if (row := store.find(key))] for seed in keys]
        if all(len(seed) == len(played["starts"]) for seed in rows):
            found[name] = rows
    return found


def standings(store: Store, task: str, condition: str = MAIN) -> list[Row]:
    """Best first. Totals are summed over episodes and averaged over training seeds."""
    record, episodes = store.tasks[task], episodes_of(store, task, condition)
    plant = None if is_own(store, task) else _bundled_plant(store, task)
    returns = {
        name: np.array([[_return_eur(row) for row in seed] for seed in rows])
        for name, rows in episodes.items()
    }
    scores = Scores(returns) if {"rule", "oracle"} <= returns.keys() else None
    euros = Returns(returns) if returns and plant is None else None
    rivals = [rival for rival in RIVALS if rival in returns]
    table: list[Row] = []
    for name, rows in episodes.items():
        flat, totals = [row for seed in rows for row in seed], _totals(rows)
        policy = record["policies"][name]
        entry: Row = {"task": task, "policy": name, **dict.fromkeys(_BASICS)}
        entry |= {"score_low": None, "score_high": None, **totals, **rates(totals)}
        entry |= plant.ratios(totals) if plant else policy.get("ratios", {}).get(condition, {})
        entry["return_eur"] = float(returns[name].sum() / len(rows))
        entry["median_ms_per_step"] = float(np.median([r["median_ms_per_step"] for r in flat]))
        entry |= {"episodes": len(rows[0]), "seeds": len(rows)}
        entry["bound"] = any("bound_eur" in row["totals"] for row in flat)
        if euros:
            _, entry["return_eur_low"], entry["return_eur_high"] = euros.total_eur(name)
        for rival in rivals:
            lead = scores.lead(name, rival) if scores else None
            if lead := euros.lead_eur(name, rival) if euros else lead:
                key = lead_key(rival, in_euros=plant is None)
                entry[key], entry[f"{key}_low"], entry[f"{key}_high"] = lead
        remarks = _remarks(entry, policy, returns, in_euros=plant is None)
        table.append(entry | {"note": "; ".join(remarks)})
    table.sort(key=lambda entry: -entry["return_eur"])
    for name, policy in record["policies"].items():
        if name not in episodes and (policy["error"] or condition == MAIN):
            error = policy["error"] or "it has not played all these episodes"
            failure = {"note": f"no result: {error}", "error": error}
            table.append({"task": task, "policy": name, **dict.fromkeys(_BASICS), **failure})
    return table


def lead_key(rival: str, in_euros: bool) -> str:
    """Where a row has its lead over a rival. In points, the lead over the rule is the score."""
    key = f"lead_over_{rival.replace('-', '_')}"
    return f"{key}_eur" if in_euros else "score" if rival == "rule" else key


def _totals(rows: list[list[Row]]) -> dict[str, float]:
    flat = [row["totals"] for seed in rows for row in seed]
    return {key: sum(t[key] for t in flat) / len(rows) for key in flat[0] if key != "bound_eur"}


def _return_eur(row: Row) -> float:
    return float(row["totals"].get("bound_eur", row["totals"]["return_eur"]))


def _remarks(
    entry: Row, policy: dict[str, Any], returns: dict[str, Any], in_euros: bool
) -> Iterator[str]:
    name = entry["policy"]
    if policy["note"]:
        yield policy["note"]
    if entry["bound"]:
        yield "return is a proven bound"
    if not in_euros:
        if not {"rule", "oracle"} <= returns.keys():
            yield "no score without rule and oracle"
            return
        if entry["score"] is None:
            yield "no score: the rule is already optimal"
        if (returns[name] > returns["oracle"] + 1e-6 * (1 + np.abs(returns["oracle"]))).any():
            yield "beats the oracle in an episode, which should be impossible"
    if policy["kind"] in ("baseline", "rule"):
        return
    for rival in RIVALS:
        if rival in returns and returns[name].mean() < returns[rival].mean():
            high = entry.get(f"{lead_key(rival, in_euros)}_high")
            unsure = high is not None and high >= 0
            yield f"loses to {rival}{' (within the interval)' if unsure else ''}"
