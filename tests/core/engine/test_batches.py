import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
from support import make

from h2gym.engine import simulator
from h2gym.episode import spread
from h2gym.modelling.randomness import mix


def test_threads_change_nothing(monkeypatch):
    def play():
        envs = gym.make_vec("h2gym/Offshore3Flat-v0", 9)
        envs.reset(seed=0)
        moves = np.random.default_rng(0).uniform(-1, 1, (5, 9, 6))
        return np.array([np.column_stack(envs.step(move)[:2]) for move in moves])

    alone = play()
    monkeypatch.setattr(simulator, "_ENVS_PER_THREAD", 2)
    monkeypatch.setattr(simulator, "usable_cores", lambda: 4)
    assert np.array_equal(alone, play())


def test_same_step_autoreset_keeps_the_final_observation():
    plant = {"episode_hours": 1}
    late = gym.make_vec("h2gym/Offshore3Flat-v0", 2, plant=plant)
    same = gym.make_vec("h2gym/Offshore3Flat-v0", 2, plant=plant, autoreset_mode="SameStep")
    late.reset(seed=0), same.reset(seed=0)
    first, _, _, truncated, info = same.step(np.ones((2, 6)))
    assert truncated.all()
    assert np.array_equal(info["final_obs"], late.step(np.ones((2, 6)))[0])
    assert np.array_equal(first, late.step(np.ones((2, 6)))[0])


def test_mix_is_splitmix64():
    # The reference implementation's first two outputs for seed 0.
    outputs = mix(np.zeros(2, np.uint64), np.arange(2, dtype=np.uint64))
    assert outputs.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_splits_hold_their_own_years():
    for split, years in {
        "train": (2001, 2014),
        "validation": (2015, 2017),
        "test": (2018, 2020),
    }.items():
        starts = make("offshore3", split=split).unwrapped.episode_starts()
        assert (starts[0].year, (starts[-1] + pd.Timedelta(hours=167)).year) == years


def test_a_few_episodes_cover_the_seasons_and_the_years():
    chosen = spread(make("offshore3", split="test").unwrapped.episode_starts(), 8)
    assert sorted(chosen.quarter) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert set(chosen.year) == {2018, 2019, 2020}


def test_importing_loads_no_heavy_library():
    code = "import sys, h2gym; print({'cvxpy', 'torch', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
