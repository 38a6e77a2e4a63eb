"""From stored episodes to one ranked row for each policy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from h2gym import get_task
from h2gym.metrics import metrics_from
from h2gym.plant import Plant
from h2gym_benchmarks.evaluation.bootstrap import Scores
from h2gym_benchmarks.evaluation.store import MAIN, Row, Store, row_key

_RIVALS = ("rule", "miqp-mpc", "mpc")
_BASICS = ("return_eur", "h2_kg", "starts_per_day", "cost_eur", "ms_per_step", "score")


def plant_of(store: Store, task: str) -> Plant:
    return get_task(task).plant(store.tasks[task]["plant"])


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
    record, plant = store.tasks[task], plant_of(store, task)
    episodes = episodes_of(store, task, condition)
    returns = {
        name: np.array([[_return_eur(row) for row in seed] for seed in rows])
        for name, rows in episodes.items()
    }
    scores = Scores(returns) if {"rule", "oracle"} <= returns.keys() else None
    table: list[Row] = []
    for name, rows in episodes.items():
        flat = [row for seed in rows for row in seed]
        names = [key for key in flat[0]["totals"] if key != "bound_eur"]
        totals = {key: sum(row["totals"][key] for row in flat) / len(rows) for key in names}
        entry: Row = {"task": task, "policy": name, **dict.fromkeys(_BASICS)}
        entry |= {"score_low": None, "score_high": None, **metrics_from(plant, totals)}
        entry["return_eur"] = float(returns[name].sum() / len(rows))
        entry["median_ms_per_step"] = float(np.median([r["median_ms_per_step"] for r in flat]))
        entry |= {"episodes": len(rows[0]), "seeds": len(rows)}
        entry["bound"] = any("bound_eur" in row["totals"] for row in flat)
        if scores and (score := scores.lead(name)):
            entry["score"], entry["score_low"], entry["score_high"] = score
            for rival in _RIVALS[1:]:
                if rival in returns and (lead := scores.lead(name, rival)):
                    key = f"lead_over_{rival.replace('-', '_')}"
                    entry[key], entry[f"{key}_low"], entry[f"{key}_high"] = lead
        remarks = _remarks(entry, record["policies"][name], returns, scores)
        table.append(entry | {"note": "; ".join(remarks)})
    table.sort(key=lambda entry: -entry["return_eur"])
    for name, policy in record["policies"].items():
        if name not in episodes and (policy["error"] or condition == MAIN):
            error = policy["error"] or "it has not played all these episodes"
            failure = {"note": f"no result: {error}", "error": error}
            table.append({"task": task, "policy": name, **dict.fromkeys(_BASICS), **failure})
    return table


def _return_eur(row: Row) -> float:
    return float(row["totals"].get("bound_eur", row["totals"]["return_eur"]))


def _remarks(
    entry: Row, policy: dict[str, Any], returns: dict[str, Any], scores: Scores | None
) -> Iterator[str]:
    name = entry["policy"]
    if policy["note"]:
        yield policy["note"]
    if entry["bound"]:
        yield "return is a proven bound"
    if scores is None:
        yield "no score without rule and oracle"
        return
    if entry["score"] is None:
        yield "no score: the rule is already optimal"
    if (returns[name] > returns["oracle"] + 1e-6 * (1 + np.abs(returns["oracle"]))).any():
        yield "beats the oracle in an episode, which should be impossible"
    if policy["kind"] == "baseline":
        return
    for rival in _RIVALS:
        if rival in returns and returns[name].mean() < returns[rival].mean():
            lead = scores.lead(name, rival)
            unsure = lead is not None and lead.high is not None and lead.high >= 0
            yield f"loses to {rival}{' (within the interval)' if unsure else ''}"
