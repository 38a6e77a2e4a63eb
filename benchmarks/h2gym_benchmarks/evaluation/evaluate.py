"""Decide which episodes each policy still has to play, and have them played."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from h2gym import H2GymError, get_task
from h2gym.env import Env
from h2gym.episode import spread
from h2gym.series.user_files import series_label
from h2gym.system.digest import digest
from h2gym.system.workers import Executor, WorkerDiedError
from h2gym_agents import MisfitError
from h2gym_benchmarks.evaluation.leaderboard import PlantFacts, keep_ratios
from h2gym_benchmarks.evaluation.play import Job, play
from h2gym_benchmarks.evaluation.policies import (
    REFERENCES,
    USERS_CODE,
    Entry,
    built_in,
    fitted,
    resolve,
)
from h2gym_benchmarks.evaluation.setting import Setting, behaviour, budget, showcase
from h2gym_benchmarks.evaluation.store import MAIN, Store

_SHIFTED = {"spain-2023": "denmark-2021"}


@dataclass(frozen=True)
class Request:
    setting: Setting
    policies: Sequence[str] | None = None
    """None is every built-in one."""
    episodes: int | None = None
    """None is all of them."""
    robustness: bool = False
    data_label: str = ""


def evaluate(
    requests: Sequence[Request],
    store: Store,
    executor: Executor,
    note: Callable[[str], None],
    progress: Callable[[float, float], None],
) -> dict[str, list[str]]:
    """Fill `store`. Returns, by task, the names of the policies that were asked for."""
    asked, jobs, records = {}, [], []
    for request in requests:
        task, env = request.setting.task, request.setting.env()
        entries = list(_entries(request, env, note))
        asked[task] = [entry.name for entry in entries]
        entries += [resolve(name, task) for name in _references(task) if name not in asked[task]]
        conditions = _conditions(request, env)
        _record(store, request, env, conditions, entries, note)
        records += [store.tasks[task]["policies"][entry.name] for entry in entries]
        jobs += [job for entry in entries for job in _missing(store, entry, conditions)]
    store.save()

    done, total = 0, sum(len(job.starts) for job in jobs)
    progress(done, total)
    loaders = [get_task(task).loader() for task in asked]
    for job, result in executor.run(play, jobs, loaders):
        rows, error = ([], str(result)) if isinstance(result, WorkerDiedError) else result
        store.add(rows)
        if error:
            record = store.tasks[job.setting.task]["policies"][job.policy]
            record["error"] = min(error, record["error"] or error)  # the same in any order
        done += len(job.starts)
        progress(done, total)
    for record in records:
        record["unfinished"] = ""
    for request in requests:
        keep_ratios(store, request.setting.task, request.setting.plant)
    store.save()
    return asked


def failures(store: Store, asked: dict[str, list[str]]) -> list[str]:
    """A sentence for each policy that failed, of those asked for and those that score them."""
    return [
        f"Policy {name!r} failed on {task}: {error}"
        for task, shown in asked.items()
        for name in dict.fromkeys((*shown, *_references(task)))
        if (error := store.tasks[task]["policies"][name]["error"])
    ]


def _references(task: str) -> tuple[str, ...]:
    return REFERENCES if get_task(task).family else ("rule",)


def _entries(request: Request, env: Env, note: Callable[[str], None]) -> Iterator[Entry]:
    task, names = request.setting.task, set()
    for text in dict.fromkeys(request.policies or built_in(task)):
        entry = resolve(text, task)
        if entry.name in names:
            raise H2GymError(f"Two policies are called {entry.name!r}; give each its own NAME=.")
        names.add(entry.name)
        try:
            yield fitted(entry, request.setting, env)
        except MisfitError as error:
            if entry.kind != "shipped":
                raise
            note(f"Skipped {entry.name}. {error}")


def _conditions(request: Request, env: Env) -> dict[str, tuple[Setting, list[str]]]:
    """The main setting and its variations, each with the starts of its episodes."""
    setting, counts = request.setting, budget(request.setting.task)
    starts = env.episode_starts()
    if request.episodes is not None and request.episodes <= (counts.full or 0):
        starts = spread(starts, counts.full)  # so that a quick run is part of a full one
    starts = spread(starts, request.episodes)
    conditions = {MAIN: (setting, starts)}
    if request.robustness:
        few = spread(starts, counts.robustness)
        for forecast in ("perfect", "noisy", "persistence"):
            conditions[forecast] = (replace(setting, forecast=forecast), few)
        own = get_task(setting.task).data
        if setting.data is None and isinstance(own, str) and (series := _SHIFTED.get(own)):
            shifted = replace(setting, data=(series,))
            conditions[series] = (shifted, spread(shifted.env().episode_starts(), len(few)))
    return {name: (s, [_stamp(t) for t in times]) for name, (s, times) in conditions.items()}


def _stamp(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%dT%H:%MZ}"


def _record(
    store: Store,
    request: Request,
    env: Env,
    conditions: dict[str, tuple[Setting, list[str]]],
    entries: list[Entry],
    note: Callable[[str], None],
) -> None:
    setting, task = request.setting, get_task(request.setting.task)
    earlier: dict[str, Any] = store.tasks.get(task.name, {})
    probe = behaviour(env)
    if earlier and (clash := _clash(earlier, setting, probe, len(conditions[MAIN][1]))):
        raise H2GymError(
            f"{store.folder} holds {task.name} results {clash}, or choose another --out."
        )
    if earlier.get("task_digest", task.digest) != task.digest:
        note(f"The file of {task.name} has changed, so none of its stored episodes is reused.")
        earlier = {"policies": earlier["policies"]}
    episodes = digest(str([(s.world, s.forecast, starts) for s, starts in conditions.values()]))
    policies = {}
    for entry in entries:
        # A module may read files that no digest covers, so its rows serve only to resume.
        resuming = earlier.get("policies", {}).get(entry.name, {}).get("unfinished") == episodes
        if entry.kind in USERS_CODE and not resuming:
            store.drop(task.name, entry.name)
        policies[entry.name] = {
            "kind": entry.kind,
            "members": [member.digest for member in entry.members],
            "h2gym": version("h2gym"),
            "note": entry.note,
            "error": "",
            "unfinished": episodes,
        }
    store.tasks[task.name] = {
        "behaviour": probe,
        "env_id": task.env_id(),
        "plant": setting.plant.model_dump(mode="json"),
        "data": request.data_label or series_label(task.data),
        "split": setting.split,
        "seed": setting.seed,
        "conditions": {
            **earlier.get("conditions", {}),
            **{
                name: {"world": s.world, "forecast": s.forecast, "starts": starts}
                for name, (s, starts) in conditions.items()
            },
        },
        "policies": {**earlier.get("policies", {}), **policies},
    }
    if not task.family:
        facts = PlantFacts.of(setting.plant)._asdict()
        store.tasks[task.name] |= {"task_digest": task.digest, "facts": facts}


def _clash(earlier: dict[str, Any], setting: Setting, probe: list[float], episodes: int) -> str:
    """Why new results cannot join the earlier ones, and what to do about it."""
    played = earlier["conditions"][MAIN]
    task = get_task(setting.task)
    if played["world"] != setting.world_with(earlier.get("task_digest", "")):
        return (
            "for another plant, series, split, seed or environment version. Give the same options"
        )
    if played["forecast"] != setting.forecast:
        return f"with {played['forecast']} forecasts. Give the same --forecast"
    same_plant = task.plant(earlier["plant"]) == setting.plant
    if not same_plant or not np.allclose(earlier["behaviour"], probe, rtol=1e-6):
        if not task.family:
            return "in which the plant behaved differently. Undo the change to its code"
        return "from a release whose plant or data behaved differently. Use that release"
    if len(played["starts"]) > episodes:
        return f"of {len(played['starts'])} episodes, not {episodes}. Add --full or --episodes"
    return ""


def _missing(
    store: Store, entry: Entry, conditions: dict[str, tuple[Setting, list[str]]]
) -> Iterator[Job]:
    shown = showcase(conditions[MAIN][1])
    for member in entry.members:
        wanted: dict[tuple[str, ...], tuple[Job, str]] = {}
        for name, (setting, starts) in conditions.items():
            job = Job(setting, entry.name, member, (), shown if name == MAIN else "")
            for start in starts:
                wanted.setdefault(tuple(job.key(start).values()), (job, start))
        todo: dict[Job, list[str]] = {}
        for job, start in wanted.values():
            row = store.find(job.key(start))
            if row is None or (start == job.showcase and "trace" not in row):
                todo.setdefault(job, []).append(start)
        for job, starts in todo.items():
            size = 1 if len(starts) <= 24 else 6
            for first in range(0, len(starts), size):
                yield replace(job, starts=tuple(starts[first : first + size]))
