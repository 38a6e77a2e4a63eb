"""How long the controllers take to decide, and the longest runs that they are used for."""

import time
from typing import Any

import h2gym_agents
import h2gym_baselines
from h2gym import rollout
from h2gym.env import Env
from h2gym.plants.solar import SOLAR_PLANT
from h2gym.tasks import newest
from h2gym_baselines.solar.year import hourly_inputs, year_optimum
from h2gym_benchmarks.report.table import Table, figure

_PLANS_DAILY = {("solar-plant", "miqp-mpc"), ("solar-plant", "miqp-tuned")}
_FLEET = {"electrolysers": [{"count": 40, "rated_kw": 4500 / 40}]}


def decision_times(steps: int = 48, rounds: int = 3) -> Table:
    cells = {task.name: _decision_cells(task.name, steps, rounds) for task in newest()}
    baselines = [name for task in cells for name in h2gym_baselines.names(task)]
    agents = sorted({name for task in cells for name in h2gym_agents.names(task)})
    policies = [*dict.fromkeys(baselines), *agents]
    rows = [[task, *(row.get(name, "-") for name in policies)] for task, row in cells.items()]
    notes = [
        f"Medians over the first validation episode, cut to {steps} steps or, at steps of a "
        f"second, to an hour; the best of {rounds} rounds. A median leaves out what is done only "
        "once an hour: the upper level of a two-level controller, and part of mpc's plan at steps "
        "of 10 minutes.",
        "Figures in brackets are means, because most steps only follow a plan: the oracle plans "
        "once an episode, the solar plant's MIQPs once a day, and an agent at steps of a second "
        "every few minutes.",
    ]
    return Table("Milliseconds a decision", ["task", *policies], rows, notes)


def _decision_cells(task: str, steps: int, rounds: int) -> dict[str, str]:
    env = Env(task, split="validation")
    hours = max(steps * env.plant.step_s // 3600, 1)
    policies: dict[str, Any] = {
        **{name: h2gym_baselines.make(name, env) for name in h2gym_baselines.names(task)},
        **{name: h2gym_agents.load(name, env) for name in h2gym_agents.names(task)},
    }
    played = [{name: _play(env, p, hours) for name, p in policies.items()} for _ in range(rounds)]
    cells = {}
    for name, policy in policies.items():
        holds = getattr(policy, "record", {}).get("recipe", {}).get("hold_steps", 1) > 1
        follows = holds or name == "oracle" or (task, name) in _PLANS_DAILY
        key = "ms_per_step" if follows else "median_ms_per_step"
        best = figure(min(each[name][key] for each in played), 2)
        cells[name] = f"({best})" if follows else best
    return cells


def long_runs(share: float = 1.0) -> Table:
    """Each run once, for this share of its length."""
    rows = [
        _solar_year("spain-2023", share),
        _solar_year("denmark-2021", share),
        _two_levels("station-realtime-v1", max(round(24 * share), 1)),
        _two_levels("lab-realtime-v1", max(round(8 * share), 1)),
        _large_fleet(max(round(168 * share), 1)),
    ]
    notes = [
        "The optimum's time covers building and solving its programme. A two-level run's covers "
        "the plant's steps too. Closed-loop runs begin with the first validation episode."
    ]
    return Table("Long runs", ["run", "wall time", "unit"], rows, notes)


def _solar_year(data: str, share: float) -> list[str]:
    inputs = hourly_inputs(SOLAR_PLANT, data)
    inputs = inputs.iloc[: round(share * len(inputs))]
    began = time.perf_counter()
    short_kg = year_optimum(SOLAR_PLANT, inputs).unserved_kg.sum()
    seconds = time.perf_counter() - began
    verdict = "feasible" if short_kg < 0.01 else "infeasible"
    run = f"solar-plant, the optimum of {len(inputs):,} hours of {data} ({verdict})"
    return [run, figure(seconds, 2), "s"]


def _two_levels(task: str, hours: int) -> list[str]:
    env = Env(task, split="validation")
    policy = h2gym_baselines.make("miqp-mpc", env)
    _play(env, h2gym_baselines.make("random", env), hours=1)  # so that compiling is not timed
    began = time.perf_counter()
    _play(env, policy, hours)
    seconds = time.perf_counter() - began
    return [f"{task}, {hours} h of two-level control", figure(seconds, 2), "s"]


def _large_fleet(hours: int) -> list[str]:
    env = Env("offshore3", split="validation", plant=_FLEET)
    median_ms = _play(env, h2gym_baselines.make("mpc", env), hours)["median_ms_per_step"]
    return ["mpc on 40 identical stacks, the median decision", figure(median_ms, 2), "ms"]


def _play(env: Env, policy: Any, hours: int) -> dict[str, Any]:
    return rollout(env, policy, 0, {"start": env.episode_starts()[0], "hours": hours}).metrics
