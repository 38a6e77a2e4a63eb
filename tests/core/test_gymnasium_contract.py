"""What other libraries expect of an environment, with Gymnasium's own classes as the model."""

import copy
import pickle
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from support import hourly, make, wild_series

import h2gym

FLAT = "h2gym/Offshore3Flat-v0"
SHORT = {"data": wild_series("offshore3", 0), "plant": {"episode_hours": 4}}
ONES = np.ones((3, 6), np.float32)


def native_and_sync(mode=AutoresetMode.NEXT_STEP, **settings):
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
    return (
        gym.make_vec(FLAT, 3, autoreset_mode=mode, **SHORT, **settings),
        gym.make_vec(FLAT, 3, **sync, **SHORT, **settings),
    )


@pytest.mark.parametrize("limit", [None, -1, 3, 9])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_steps_infos_and_time_limits_are_those_of_the_sync_vector_env(mode, limit):
    ours, theirs = native_and_sync(mode, max_episode_steps=limit)
    assert ours.autoreset_mode == theirs.autoreset_mode
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    for _ in range(11):
        got, expected = ours.step(ONES), theirs.step(ONES)
        if "final_obs" in expected[4]:
            expected[4]["final_obs"] = np.stack(expected[4]["final_obs"])
        assert data_equivalence(got, expected, exact=True)
        assert all(value.flags.writeable for key, value in got[4].items() if key[0] == "_")


def test_a_gap_in_the_seeds_lets_that_environment_go_on():
    ours, theirs = native_and_sync()
    for seed in (5, None, [1, None, 2], [None, 7, None], None):
        assert np.array_equal(ours.reset(seed=seed)[0], theirs.reset(seed=seed)[0])
    for array in (np.array([1, 2, 3]), np.array([1, 2, 3], np.uint8)):
        assert np.array_equal(ours.reset(seed=array)[0], theirs.reset(seed=[1, 2, 3])[0])
    fresh = native_and_sync()[0].reset(seed=[None, 2, None])[0]
    assert np.array_equal(fresh[1], theirs.reset(seed=1)[0][1])
    assert not np.array_equal(fresh[0], fresh[2])


@pytest.mark.parametrize("seed", [-1, 1.5, "7", [1, 2], [1, 2, 0.5], np.ones((3, 2), int)])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(h2gym.H2GymError, match="seed"):
        native_and_sync()[0].reset(seed=seed)


@pytest.mark.parametrize("build", [gym.make, lambda env_id: gym.make_vec(env_id, 2)])
def test_an_assigned_generator_decides_the_next_episodes(build):
    env = build(FLAT)

    def episodes(seed):
        env.np_random = np.random.default_rng(seed)
        return np.array([env.reset()[0] for _ in range(2)])

    env.reset(seed=np.int64(0))
    first = episodes(1)
    assert np.array_equal(first, episodes(1))
    assert not np.array_equal(first, episodes(2))
    assert not np.array_equal(first[0], first[1])


def test_reset_tells_the_first_state_and_adds_nothing_to_a_total():
    env = make("station")
    _, info = env.reset(seed=0)
    assert info.keys() == env.step(env.action_space.sample())[4].keys()
    assert (info["battery_kwh"], info["tank_nm3"]) == (pytest.approx(17.6 * 0.5), 3.5)
    assert info["reward_eur"] == info["pv_kw"] == info["h2_kg"] == 0


def test_a_time_limit_serves_the_wrapper_that_needs_one():
    env = gym.wrappers.TimeAwareObservation(gym.make(FLAT, max_episode_steps=168))
    env.reset(seed=0)
    assert env.step(ONES[0])[0][-1] == 1


def test_a_spec_with_a_plant_a_path_and_a_frame_goes_through_json(tmp_path):
    frame = wild_series("offshore3", 1).tz_convert("Asia/Tokyo")
    Path(tmp_path, "plant.toml").write_text("hydrogen_eur_kg = 7.0")
    plants = (
        h2gym.get_task("offshore3").plant({"hydrogen_eur_kg": 7.0}),
        tmp_path / "plant.toml",
        {"hydrogen_eur_kg": np.float32(7)},
    )
    for plant, data in zip(plants, (frame, [frame], (frame,)), strict=True):
        env = gym.make(FLAT, plant=plant, data=data, error_table=np.int64(2))
        spec = EnvSpec.from_json(env.spec.to_json())
        twin = gym.make(spec)
        assert spec == env.spec != gym.make(FLAT).spec
        assert env.unwrapped.spec.kwargs["plant"] is plant
        assert twin.unwrapped.plant.hydrogen_eur_kg == 7
        assert np.array_equal(twin.reset(seed=0)[0], env.reset(seed=0)[0])
    envs = gym.make_vec(FLAT, 2, autoreset_mode=AutoresetMode.SAME_STEP, plant=plants[0])
    twins = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert (twins.num_envs, twins.metadata) == (2, envs.metadata)


def test_a_spec_never_swaps_a_users_equations_for_ours():
    usual = h2gym.get_task("offshore3").plant()

    class Mine(type(usual)):
        pass

    with pytest.raises(TypeError, match="register_task"):
        gym.make(FLAT, plant=Mine(**usual.model_dump())).spec.to_json()


def test_a_copy_shares_the_series_and_nothing_that_changes():
    env = gym.make(FLAT, data=hourly(50_000, available_kw=900))
    env.reset(seed=0), env.spec
    tracemalloc.start()
    twin = copy.deepcopy(env)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert size < 100_000  # the series alone has 400,000 bytes
    twin.step(ONES[0])
    assert not env.unwrapped.true_state()["on"].any()
    assert (env.unwrapped.steps_done, twin.unwrapped.steps_done) == (0, 1)


@pytest.mark.parametrize("read_only", [True, False])
def test_arrays_handed_over_out_of_band_are_never_written(read_only):
    envs, buffers = gym.make_vec(FLAT, 3, **SHORT), []
    envs.reset(seed=0)
    content = pickle.dumps(envs, protocol=5, buffer_callback=buffers.append)
    twin = pickle.loads(content, buffers=[bytes(b.raw()) if read_only else b for b in buffers])
    for _ in range(6):
        assert data_equivalence(twin.step(ONES), envs.step(ONES), exact=True)


def test_a_plant_that_pydantic_copied_is_checked():
    usual = h2gym.get_task("station").plant()
    battery = usual.battery.model_copy(update={"capacity_kwh": -1.0})
    for plant, cause in (
        (usual.model_copy(update={"grid_kw": -5.0}), "grid_kw = -5.0 is impossible"),
        (usual.model_copy(update={"grid_kW": 5.0}), "Unknown key 'grid_kW'"),
        (usual.model_copy(update={"battery": battery}), "'battery'.*capacity_kwh = -1.0"),
        ({"battery": battery}, "'battery'.*capacity_kwh = -1.0"),
        (type(usual).model_construct(**{**vars(usual), "step_s": 7}), "does not divide"),
    ):
        with pytest.raises(h2gym.PlantError, match=cause):
            make("station", plant=plant)
    assert (
        make("station", plant=usual.model_copy(update={"grid_kw": 3})).unwrapped.plant.grid_kw == 3
    )


def test_a_size_that_cannot_fit_is_refused():
    with pytest.raises(h2gym.H2GymError, match=r"limit of 250,000,000\. Lower num_envs"):
        gym.make_vec(FLAT, 10**9)
    env = gym.make("h2gym/LabRealtime-v0")
    with pytest.raises(h2gym.H2GymError, match=r"18,000,000 steps.*limit of 250,000,000"):
        h2gym.rollout(env, lambda _: None, options={"hours": 5000})
