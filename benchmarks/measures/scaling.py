"""Time and memory when the batch, the series or the fleet is ten times larger."""

import time
import tracemalloc
from typing import Any

import gymnasium as gym

import h2gym_data
from h2gym_benchmarks.report.table import Table, figure
from measures.environments import best_rates, timer


def ten_times() -> Table:
    weather = h2gym_data.load("atlantic")

    def build(batch: int = 1024, years: int = 2, units: int = 10) -> Any:
        fleet = {"electrolysers": [{"count": units, "rated_kw": 4500 / units}]}
        data = weather.iloc[: 8760 * years]
        envs = gym.make_vec("h2gym/Offshore3Flat-v0", batch, data=data, plant=fleet)
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())
        return envs

    cases: dict[str, dict[str, int]] = {
        "1,024 environments, 2 years, 10 units": {},
        "10,240 environments": {"batch": 10_240},
        "20 years": {"years": 20},
        "100 units": {"units": 100},
    }
    envs = {name: build(**sizes) for name, sizes in cases.items()}
    rates = best_rates({name: timer(env, 169) for name, env in envs.items()}, rounds=3)
    rows = []
    for name, sizes in cases.items():
        began = time.perf_counter()
        build(**sizes)
        built_ms = 1000 * (time.perf_counter() - began)
        tracemalloc.start()
        build(**sizes)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        step_ms = 1000 * envs[name].num_envs / rates[name]
        rows.append([name, *(figure(value, 2) for value in (step_ms, built_ms, peak_mb))])
    columns = ["offshore fleet", "ms a batched step", "ms to build", "peak MB allocated"]
    return Table("At ten times the size", columns, rows)
