"""The files of a results folder that people read. All are made anew from the stored episodes."""

from collections.abc import Iterator
from pathlib import Path

from h2gym.system.files import write_atomically
from h2gym_benchmarks.evaluation.leaderboard import standings
from h2gym_benchmarks.evaluation.store import FORMAT, REPORTS, Row, Store
from h2gym_benchmarks.evaluation.stored import episodes_of, reported_tasks
from h2gym_benchmarks.report import html, plots, rankings
from h2gym_benchmarks.report.spreadsheet import csv_text
from h2gym_benchmarks.report.table import Table, escape

_METHOD = (
    "Every policy plays the same episodes with the same forecast errors. Totals are summed over "
    "episodes and averaged over training seeds; the return includes a credit for what is stored "
    "at the end. The score is 0 for rule and 100 for oracle, and its interval comes from a paired "
    "bootstrap over episodes and training seeds. Where the oracle is only a proven bound (≤), no "
    "policy may be able to reach 100."
)


def write_report(store: Store, folder: Path) -> Path:
    """Returns the path of the HTML report."""
    tasks = reported_tasks(store)
    leaderboard, episodes, markdown, page = (folder / name for name in REPORTS)
    write_atomically(
        leaderboard, csv_text([row for t in tasks for row in _ranked_rows(store, t)], FORMAT)
    )
    write_atomically(
        episodes, csv_text([row for t in tasks for row in _episode_rows(store, t)], FORMAT)
    )
    by_task = {task: _tables(store, task) for task in tasks}
    method = _METHOD
    parts = ["# h2gym leaderboard\n", f"{method}\n"]
    for task, found in by_task.items():
        parts += [f"## {task}\n", *(f"**{escape(t.title)}**\n\n{t.markdown()}" for t in found)]
    write_atomically(markdown, "\n".join(parts))
    sections = [(task, _section(store, task, found)) for task, found in by_task.items()]
    write_atomically(page, html.page(method, sections))
    return page


def _tables(store: Store, task: str) -> list[Table]:
    makers = (rankings.leaderboard, rankings.leads, rankings.euros, rankings.robustness)
    return [table for make in makers if (table := make(store, task))]


def _section(store: Store, task: str, found: list[Table]) -> Iterator[str]:
    yield from map(html.table, found)
    if dispatch := plots.dispatch(store, task):
        scatter = plots.production_against_starts(store, [task])
        yield html.image(scatter, f"Production against starts on {task}")
        yield html.image(dispatch, f"Each policy's dispatch in one episode of {task}")


def _ranked_rows(store: Store, task: str) -> Iterator[Row]:
    record = store.tasks[task]
    for condition in record["conditions"]:
        for entry in standings(store, task, condition):
            yield {"task": task, "env_id": record["env_id"], "condition": condition, **entry}


def _episode_rows(store: Store, task: str) -> Iterator[Row]:
    """One for every seed, even where a single episode that was played stands for several."""
    for policy, episodes in episodes_of(store, task).items():
        for seed, draws in enumerate(episodes):
            for draw, rows in enumerate(draws):
                for row in rows:
                    which = {"task": task, "policy": policy, "seed": seed, "start": row["start"]}
                    totals = {key: float(f"{value:.10g}") for key, value in row["totals"].items()}
                    yield {**which, "forecast_seed": draw, **totals}
