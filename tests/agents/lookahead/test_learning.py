import subprocess
import sys

import numpy as np
import pytest
from support import hourly, make

import h2gym
import h2gym_agents
from h2gym_agents.training import trainer
from h2gym_agents.training.algorithms import recipe_for
from h2gym_agents.training.folder import Training, read_status

SMALL = {"episodes": 32, "layers": (16,), "state_units": 8, "batch": 64, "validation_episodes": 2}


def training(folder, task="offshore3", data=None, hours=24, **changes):
    recipe = recipe_for(task, "lookahead", **{**SMALL, "steps": 9216, "rounds": 3, **changes})
    return Training(
        task, h2gym.get_task(task).plant({"episode_hours": hours}), recipe, 0, folder, data
    )


def test_it_learns_that_a_start_pays_over_the_hours_that_follow(tmp_path):
    # At 1 EUR/kg no hour's hydrogen pays for a start, and a day's does.
    frame = hourly(24 * 56, available_kw=6600)
    first = training(tmp_path, data=(frame,), steps=90_000, rounds=1, synthetic_years=0)
    plant = first.plant.replace(hydrogen_eur_kg=1.0)
    trainer.train(Training("offshore3", plant, first.recipe, 0, tmp_path, (frame,)))
    env = make("offshore3", data=frame, plant=plant)
    seen, model = env.reset(seed=0)[0], env.unwrapped.model
    assert model.step(model.state(seen), model.inputs(seen), np.ones(6))[1] < 0
    result = h2gym.rollout(env, h2gym_agents.load(tmp_path, env), seed=0)
    best = h2gym.rollout(env, lambda _: {"on": np.ones(3), "load": np.ones(3)}, seed=0)
    # Without a worth it would never start, and earn nothing.
    assert result.metrics["return_eur"] > 0.9 * best.metrics["return_eur"] > 0


def test_a_resumed_training_equals_an_unbroken_one_and_plays_without_torch(tmp_path):
    def interrupt(done, total):
        if done > 4000:
            raise KeyboardInterrupt

    trainer.train(training(tmp_path / "whole"))
    with pytest.raises(KeyboardInterrupt):
        trainer.train(training(tmp_path / "parts"), interrupt)
    assert len(read_status(tmp_path / "parts")["history"]) == 1
    trainer.train(training(tmp_path / "parts"))
    env = make("offshore3")
    agent = h2gym_agents.load(tmp_path / "whole", env)
    assert agent.record["uses_model"]
    return_eur = h2gym.rollout(env, agent, 0, {"hours": 48}).metrics["return_eur"]
    code = (
        "import sys; sys.modules['torch'] = None; import gymnasium as gym, h2gym, h2gym_agents; "
        "env = gym.make('h2gym/Offshore3-v0'); agent = h2gym_agents.load(sys.argv[1], env); "
        "print(h2gym.rollout(env, agent, 0, {'hours': 48}).metrics['return_eur'])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "parts"], text=True)
    assert float(printed) == return_eur


@pytest.mark.parametrize(
    ("task", "hours", "hold"), [("hybrid", 12, 1), ("platform", 2, 1), ("lab-realtime-v1", 1, 60)]
)
def test_it_trains_on_any_kind_of_action_and_a_batch_plays_as_its_rows(tmp_path, task, hours, hold):
    trainer.train(
        training(tmp_path, task, hours=hours, steps=1, hold_steps=hold, depth=2, synthetic_years=0)
    )
    env = make(task, flat=True)
    seen = np.array([env.reset(seed=seed)[0] for seed in range(4)])
    alone = [h2gym_agents.load(tmp_path, env).predict(row)[0] for row in seen]
    assert all(action in env.action_space for action in alone)
    assert h2gym_agents.load(tmp_path, env).predict(seen)[0] == pytest.approx(
        np.array(alone), abs=0.02
    )
