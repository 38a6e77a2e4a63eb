"""The lane loop against the plain one, which runs here as Python and so shares no machine code."""

import gymnasium as gym
import numpy as np
import pytest
from support import FIRST_VERSIONS

import h2gym
from h2gym.engine import kernel, lane_loop


def play(task, forecast="noisy"):
    envs = gym.make_vec(h2gym.get_task(task).env_id(flat=True), 2, forecast=forecast, split="test")
    values = [envs.reset(seed=1)[0]]
    for move in np.random.default_rng(0).uniform(-1, 1.2, (25, *envs.action_space.shape)):
        seen, _, _, _, info = envs.step(move)
        values += [seen, *info.values()]
    return np.concatenate([np.ravel(part) for part in values])


@pytest.mark.parametrize(
    ("task", "forecast"),
    [*((task, "noisy") for task in FIRST_VERSIONS), ("solar-plant", "persistence")],
)
def test_plain_python_gives_the_same(task, forecast, monkeypatch):
    tuned = play(task, forecast)
    monkeypatch.setattr(kernel, "is_compiling", lambda: False)
    assert play(task, forecast) == pytest.approx(tuned, rel=1e-12)


def test_lanes_that_do_not_fit_numba_give_way_to_the_plain_loop(monkeypatch):
    tuned = play("offshore3")
    monkeypatch.delattr(lane_loop, "fetch")
    with pytest.warns(RuntimeWarning, match="slower loop"):
        assert np.array_equal(play("offshore3"), tuned)
    monkeypatch.setenv(kernel.PLAIN_LOOP, "1")
    assert np.array_equal(play("offshore3"), tuned)
