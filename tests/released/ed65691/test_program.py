"""A program written against ed65691: every name in its API page, and every flag.

It is frozen. If it fails, mend the library.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import h2gym
import h2gym_agents
import h2gym_baselines
import h2gym_data

HERE = Path(__file__).parent
PRINTED = {"task", "policy", "return_eur", "h2_kg", "starts_per_day", "cost_eur", "ms_per_step"}
FLEET = """\
format = 1
episode_hours = 6
hydrogen_eur_kg = 7.0

[source]
wave_kw = 0
"""


@pytest.fixture(autouse=True)
def _a_users_files(_in_an_empty_folder):
    """Four weeks of wind at 36 and 18 km/h by turns, on a clock that is an hour ahead of UTC."""
    times = pd.date_range("2024-01-01 01:00", periods=28 * 24, freq="h")
    rows = [f"{time:%d/%m/%Y %H:%M};{18 if k % 2 else 36};3" for k, time in enumerate(times)]
    Path("mast.csv").write_text("\n".join(["When;Cup A;Cup B", *rows]) + "\n")
    Path("fleet.toml").write_text(FLEET)


def test_tasks_and_plants():
    task = h2gym.get_task("offshore3")
    assert h2gym.TASKS["offshore3"].name == task.name == "offshore3"
    assert gym.make(task.env_id()).action_space.keys() == {"on", "load"}
    assert gym.make(task.env_id(flat=True)).action_space.shape == (6,)
    assert [unit.rated_kw for unit in task.plant().units] == [2134, 2134, 220]

    plant = task.plant(changes={"hydrogen_eur_kg": 7.0, "source": {"wave_kw": 0}})
    plant = plant.replace(episode_hours=6)
    assert (plant.source.wind_kw, plant.source.wave_kw) == (5000, 0)
    for form in (plant, "fleet.toml", Path("fleet.toml")):
        assert gym.make("h2gym/Offshore3-v0", plant=form).unwrapped.plant == plant
    with pytest.raises((ValueError, AttributeError)):
        plant.episode_hours = 5


def test_an_environment_on_a_frame():
    index = pd.date_range("2024-03-01", periods=12, freq="h", tz="UTC")
    frame = pd.DataFrame({"available_kw": 3000.0}, index)
    env = gym.make(
        "h2gym/Offshore3-v0",
        data=[frame],
        plant={"episode_hours": 6},
        forecast="perfect",
        render_mode="rgb_array",
    )
    inner = env.unwrapped
    assert list(inner.episode_starts()) == [index[0], index[6]]
    observation, info = env.reset(seed=0, options={"start": "2024-03-01 02:00", "hours": 1})
    assert isinstance(info, dict)
    assert inner.decode(observation)["available_kw"] == pytest.approx([3000] * 12)
    assert inner.decode(np.stack([observation] * 2))["available_kw"].shape == (2, 12)
    assert observation[inner.observation_fields["available_kw"]].shape == (12,)

    with pytest.raises(h2gym.ActionError):
        env.step({"on": [1, 0, 0], "load": [np.nan, 0, 0]})
    _, _, terminated, truncated, info = env.step({"on": [1, 0, 0], "load": [1.0, 0.0, 0.0]})
    assert (terminated, truncated) == (False, True)
    assert (list(info["on"]), info["starts"], info["interlock"]) == ([1, 0, 0], 1, 0)
    assert info["h2_kg"] == pytest.approx(2134 / (0.875 + 3.525) * 0.0899, rel=1e-3)
    assert env.render().shape[2] == 3


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_a_vector_environment(mode):
    envs = gym.make_vec("h2gym/Offshore3Flat-v0", num_envs=2, autoreset_mode=mode)
    observations, _ = envs.reset(seed=[8, 3], options={"hours": 1})
    alone, _ = gym.make("h2gym/Offshore3Flat-v0").reset(seed=3, options={"hours": 1})
    assert np.array_equal(observations[1], alone)
    assert envs.unwrapped.decode(observations)["available_kw"].shape == (2, 12)
    *_, truncated, info = envs.step(np.ones((2, 6), "f4"))
    assert truncated.all()
    assert ("final_obs" in info) == (mode is gym.vector.AutoresetMode.SAME_STEP)


def test_baselines_and_rollouts():
    env = gym.make("h2gym/Offshore3-v0", data="atlantic", split="validation")
    for name in ("random", "rule", "hysteresis", "miqp-mpc", "miqp-switch", "mpc", "oracle"):
        assert name in h2gym_baselines.names("offshore3")
        result = h2gym.rollout(env, h2gym_baselines.make(name, env), seed=1, options={"hours": 2})
        assert isinstance(result, h2gym.Rollout)
        assert result.trajectory["h2_kg"].sum() == pytest.approx(result.totals["h2_kg"])
        assert result.metrics["fallbacks"] == 0

    policy = h2gym_baselines.make("miqp-switch", env, horizon=2, solver="SCIP")
    policy.reset()
    action, state = policy.predict(env.reset(seed=1)[0], None, np.ones(1, bool), True)
    assert action in env.action_space
    assert (state, policy.settings.horizon, policy.fallbacks) == (None, 2, 0)
    idle = h2gym.rollout(env, lambda observation: {"on": [0] * 3, "load": [0] * 3})
    assert (len(idle.trajectory), idle.metrics["h2_kg"]) == (168, 0)


def test_shipped_agents():
    env = gym.make("h2gym/Offshore3Flat-v0")
    assert {"ppo", "sac"} <= set(h2gym_agents.names("offshore3"))
    agent = h2gym_agents.load("ppo", env, seed=2)
    assert isinstance(agent, h2gym_agents.Agent)
    assert {"task", "env_id", "plant", "recipe", "seed", "steps"} <= set(agent.record)
    assert agent.predict(np.stack([env.reset(seed=0)[0]] * 4))[0].shape == (4, 6)
    with pytest.raises(h2gym_agents.MisfitError):
        h2gym_agents.load(HERE / "trainings/finished", gym.make("h2gym/Offshore6-v0"))


def test_stable_baselines():
    from stable_baselines3 import PPO

    import h2gym_agents.sb3

    env = gym.make("h2gym/Offshore3Flat-v0")
    envs = h2gym_agents.sb3.Sb3VecEnv(gym.make_vec("h2gym/Offshore3Flat-v0", num_envs=2))
    kwargs = h2gym_agents.sb3.hybrid_kwargs(env)
    model = PPO(h2gym_agents.sb3.HybridPolicy, envs, n_steps=4, batch_size=8, policy_kwargs=kwargs)
    assert h2gym.rollout(env, model.learn(8), 0, {"hours": 2}).metrics["hours"] == 2


def test_bundled_data():
    assert {"atlantic", "spain-2023", "denmark-2021", "homes"} <= set(h2gym_data.NAMES)
    assert tuple(h2gym_data.SPLITS) == ("train", "validation", "test")
    assert tuple(h2gym_data.HOMES["validation"]) == ("home_10", "home_11")
    index = h2gym_data.load("atlantic").index
    assert set(index[h2gym_data.split_of("atlantic", index) == "test"].year) == {2018, 2019, 2020}
    speed_ms, power_kw = h2gym_data.turbine_curve()
    assert (speed_ms[0], speed_ms[-1], round(power_kw.max(), -1)) == (3, 25, 5000)
    heights_m, periods_s, power_kw = h2gym_data.wave_matrix()
    assert power_kw.shape == (len(heights_m), len(periods_s))
    clear, broken_cloud = fluctuation = h2gym_data.pv_fluctuation()
    assert clear.relative_std < broken_cloud.relative_std
    assert fluctuation.clear.correlation_time_s > 0


def test_reading_a_file():
    frame = h2gym.read_series(
        "mast.csv",
        tz="+01:00",
        columns={"wind_speed_ms": "Cup A", "time": "When"},
        units={"wind_speed_ms": "km/h", "time": "dmy"},
        wind_height_m=40,
    )
    assert frame.index[0] == pd.Timestamp("2024-01-01", tz="UTC")
    assert list(frame["wind_speed_ms"][:2]) == pytest.approx([10, 5])
    assert set(frame["wind_height_m"]) == {40}
    with pytest.warns(h2gym.DataWarning):
        gym.make("h2gym/Offshore3-v0", data=frame.drop(frame.index[5]), plant="fleet.toml")


def test_errors(command):
    for error in (h2gym.ActionError, h2gym.DataError, h2gym.PlantError, h2gym_agents.MisfitError):
        assert issubclass(error, h2gym.H2GymError)
    assert issubclass(h2gym.H2GymError, ValueError)
    with pytest.raises(h2gym.DataError):
        h2gym.read_series("mast.csv")
    with pytest.raises(h2gym.PlantError):
        h2gym.get_task("offshore3").plant({"hydrogen_eur_kgg": 1})
    with pytest.raises(h2gym.H2GymError):
        h2gym.get_task("no-such-task")
    assert command("run no-such-task --json", fails=True) == ""


def test_help_and_lists(command):
    assert "bench" in command("--help")
    assert "TASK" in command("list --help")
    assert "--policy" in command("run --help")
    assert "--policies" in command("bench --help")
    assert "--algo" in command("train --help")
    assert "--out" in command("reproduce --help")
    assert "--tz" in command("data --help")
    assert "--name" in command("export --help")
    assert "offshore3" in command("list")
    assert "offshore3" in command("reproduce")


def test_data(command):
    command(
        "data mast.csv --tz +01:00 --column 'wind_speed_ms=Cup A' --unit wind_speed_ms=km/h "
        "--wind-height 40 --out plain.csv"
    )
    first = pd.read_csv("plain.csv").iloc[0]
    assert pd.Timestamp(first["time"]) == pd.Timestamp("2024-01-01", tz="UTC")
    assert (first["wind_speed_ms"], first["wind_height_m"]) == (10, 40)


def test_run(command):
    printed = command(
        "run offshore3 --policy hysteresis --data mast.csv --plant fleet.toml --start 2024-01-03 "
        "--hours 5 --forecast perfect --split train --seed 9 --tz +01:00 --wind-height 40 "
        "--column 'wind_speed_ms=Cup A' --unit wind_speed_ms=km/h --out played --json"
    )
    result = json.loads(printed)
    assert set(result) >= PRINTED
    assert (result["policy"], result["forecast"], result["seed"]) == ("hysteresis", "perfect", 9)
    assert pd.Timestamp(result["start"]) == pd.Timestamp("2024-01-03", tz="UTC")
    assert result["return_eur"] == pytest.approx(7 * result["h2_kg"] - result["cost_eur"])
    assert json.loads(Path("played/metrics.json").read_bytes()) == result
    assert len(pd.read_csv("played/trajectory.csv")) == 5
    assert Path("played/plot.png").read_bytes().startswith(b"\x89PNG")


def test_run_by_default_and_with_a_policy_of_ones_own(command):
    result = json.loads(command("run offshore3 --json"))
    assert (result["policy"], result["forecast"], result["seed"]) == ("rule", "noisy", 0)
    assert (result["hours"], result["start"] >= "2018") == (168, True)
    assert not Path("h2gym-out").exists()
    Path("idler.py").write_text("def act(observation):\n    return [-1] * 6\n")
    assert json.loads(command("run offshore3 --policy idler.py:act --json"))["h2_kg"] == 0


def test_bench(command, scheduler):
    printed = command(
        "bench offshore3 --policies rule,oracle,Mine=mpc --episodes 2 --robustness --jobs 1 "
        "--data mast.csv --plant fleet.toml --forecast persistence --split test --seed 2 "
        "--tz +01:00 --column 'wind_speed_ms=Cup A' --unit wind_speed_ms=km/h --wind-height 40 "
        "--out ranked --json"
    )
    rows = {row["policy"]: row for row in json.loads(printed)}
    assert set(rows["Mine"]) >= {"score", *PRINTED}
    assert (rows["rule"]["score"], rows["oracle"]["score"]) == pytest.approx((0, 100))
    assert rows["rule"]["hours"] == 12
    for name in ("results.json", "episodes.jsonl", "episodes.csv", "leaderboard.md", "report.html"):
        assert Path("ranked", name).stat().st_size
    assert set(pd.read_csv("ranked/leaderboard.csv")["policy"]) == set(rows)

    index = pd.date_range("2024-03-01", periods=60, freq="h", tz="UTC", name="time")
    pd.DataFrame({"available_kw": np.linspace(0, 5000, 60)}, index).to_csv("ramp.csv")
    printed = command(
        "bench offshore3 --policies rule --full --no-robustness --data ramp.csv "
        "--plant fleet.toml --json --scheduler",
        scheduler,
    )
    assert json.loads(printed)[0]["hours"] == 60


def test_train(command, scheduler):
    Path("tiny.toml").write_text(
        "format = 1\n[ppo]\nenvs = 2\nlayers = [4]\nrollout_steps = 6\nbatch = 12\n"
        "synthetic_years = 0\nvalidation_episodes = 1\nrounds = 1\n"
    )
    command(
        "train offshore3 --out mine --algo ppo --steps 24 --seed 5 --seeds 2 --imitate 12 "
        "--recipe tiny.toml --data mast.csv --plant fleet.toml --forecast perfect --tz +01:00 "
        "--column 'wind_speed_ms=Cup A' --unit wind_speed_ms=km/h --wind-height 40 --jobs 1"
    )
    env = gym.make("h2gym/Offshore3-v0", plant="fleet.toml")
    record = h2gym_agents.load("mine/seed-6", env).record
    assert (record["seed"], record["steps"], record["forecast"]) == (6, 24, "perfect")
    assert (record["recipe"]["imitation_steps"], record["recipe"]["layers"]) == (12, [4])
    assert record["plant"]["hydrogen_eur_kg"] == 7

    command(
        "train offshore3 --out stock --algo ppo-flat --steps 12 --recipe tiny.toml "
        "--plant fleet.toml --resume --scheduler",
        scheduler,
    )
    assert h2gym_agents.load("stock", env).record["recipe"]["algorithm"] == "ppo-flat"


def test_export(command, monkeypatch):
    import minari

    command("export offshore3 --episodes 1 --plant fleet.toml --flat --out sets")
    command(
        "export offshore3 --policy hysteresis --episodes 2 --name own/mast-v1 --out sets --dict "
        "--data mast.csv --plant fleet.toml --forecast perfect --split train --seed 1 "
        "--tz +01:00 --column 'wind_speed_ms=Cup A' --unit wind_speed_ms=km/h --wind-height 40"
    )
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("sets").absolute()))
    flat, own = minari.load_dataset("h2gym/offshore3/rule-v0"), minari.load_dataset("own/mast-v1")
    assert flat[0].actions.shape == (6, 6)
    assert flat.recover_environment().unwrapped.plant.hydrogen_eur_kg == 7
    assert (own.total_episodes, own[0].actions["on"].shape) == (2, (6, 3))


def test_reproduce(command):
    assert command("reproduce solar-year --out case")
    assert list(Path("case").glob("*.png"))
