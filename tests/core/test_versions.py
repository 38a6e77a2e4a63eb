"""Later versions of a task: other parameters of the same plant."""

import pytest
from support import make, plant_checks, wild_series

import h2gym
from h2gym.modelling.plant_file import plant_toml
from h2gym.tasks import newest

each_later = pytest.mark.parametrize("task", [n for n, t in h2gym.TASKS.items() if t.version])


@each_later
def test_a_later_version_has_the_class_and_spaces_of_the_first(task):
    first, later = (make(name).unwrapped for name in (h2gym.get_task(task).stem, task))
    assert type(later.plant) is type(first.plant)
    assert later.plant != first.plant
    assert later.action_space == first.action_space
    assert later.observation_space == first.observation_space


@each_later
def test_a_later_version_balances_from_its_printed_plant_file(task, tmp_path):
    plant = h2gym.get_task(task).plant()
    (tmp_path / "plant.toml").write_text(plant_toml(task, plant), encoding="utf-8")
    env = make(task, data=wild_series(task, 0), plant=tmp_path / "plant.toml")
    assert env.unwrapped.plant == plant
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(100):
        before = env.unwrapped.true_state()
        plant_checks(task).assert_balanced(plant, before, env.step(env.action_space.sample())[-1])


def test_a_bare_name_is_version_0_and_knows_its_successor():
    old = h2gym.get_task("station-islanded")
    assert (old.env_id(), old.plant().pv_rated_kw) == ("h2gym/StationIslanded-v0", 4)
    assert (old.newer.env_id(), old.newer.plant().pv_rated_kw) == ("h2gym/StationIslanded-v1", 8)
    assert old.newer.newer is None
    assert old.newer in newest()
    assert sorted(task.stem for task in newest()) == sorted({t.stem for t in h2gym.TASKS.values()})


def test_a_users_versions_succeed_each_other_but_no_bundled_task():
    plant = h2gym.get_task("station").plant()
    names = ("mine-v10", "mine", "mine-v2", "station-v7")
    own = [h2gym.register_task(name, plant, data="spain-2023") for name in names]
    assert [task.newer for task in own] == [None, own[0], own[0], None]
    assert h2gym.get_task("station").newer is None
