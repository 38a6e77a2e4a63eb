import numpy as np
import pytest
from support import hourly, make

import h2gym
from h2gym.components.fluctuation import Fluctuation, fluctuation_factor

SMOOTH = {"turbulence": {"size": 0}}
EMPTY = {"battery": {"initial_level": 0.2}, "ultracapacitor": {"initial_level": 0.1}}


def assert_balanced(plant, before, info):
    rated_kw, min_load, a, b = np.array(
        [(u.rated_kw, u.min_load, u.slope_kwh_nm3, u.offset_kwh_nm3) for u in plant.units]
    ).T
    drawing, load = info["on"] * (before["wait_s"] == 0), info["load"]
    assert np.all((min_load * drawing <= load) & (load <= drawing))
    supplied_kw = info["available_kw"] + info["battery_kw"] + info["ultracapacitor_kw"]
    assert abs(info["used_kw"] - rated_kw @ load) < 1e-9
    lost_kw = info["curtailed_kw"] + info["converter_loss_kw"]
    assert abs(info["used_kw"] + lost_kw - supplied_kw) < 1e-9
    assert 0 <= info["curtailed_kw"] <= info["available_kw"] + 1e-9
    assert abs(3600 * info["h2_kg"] - 0.08988 * rated_kw @ (load / (a * load + b))) < 1e-9
    assert info["starts"] == np.sum(info["on"] > before["on"])
    for name in ("battery", "ultracapacitor"):
        store, power_kw, level_kwh = getattr(plant, name), info[f"{name}_kw"], info[f"{name}_kwh"]
        taken_kw = 3600 * (before[f"{name}_kwh"] - level_kwh)
        kept = 1 / store.discharge_efficiency if power_kw > 0 else store.charge_efficiency
        assert abs(taken_kw - kept * power_kw) < 1e-8
        assert abs(taken_kw - power_kw - info[f"{name}_loss_kw"]) < 1e-8
        assert abs(power_kw) <= store.power_kw + 1e-9
        assert store.min_kwh <= level_kwh <= store.max_kwh


def steady_case(task):
    """Changes to the plant, a series, one action for each hour, and two step lengths."""
    schedule = [move([1, hour, 1], [0.5, 0.7, 0.9], -0.4) for hour in range(2)]
    return SMOOTH, hourly(2, available_kw=12), schedule, (1, 900)


def move(on, load, storage=0.0):
    return {"on": on, "load": load, "storage": [storage]}


def play(available_kw, moves, **changes):
    env = make("lab-realtime", data=hourly(2, available_kw=available_kw), plant=SMOOTH | changes)
    env.reset(seed=0)
    return [env.step(action)[-1] for action in moves]


def test_the_stores_are_the_published_ampere_hours_at_48_volts():
    plant = h2gym.get_task("lab-realtime").plant()
    assert plant.battery.capacity_kwh == pytest.approx(17.616)
    assert plant.ultracapacitor.capacity_kwh == pytest.approx(0.70464)


@pytest.mark.parametrize(
    ("available_kw", "all_on", "loads"),
    [
        (0.05, False, [0, 0, 0]),
        (0.3, False, [0, 0, 0.3]),
        (4.2, False, [1, 0, 0.2]),
        (6, False, [1, 0.5, 0]),
        (12, False, [1, 1, 1]),
        (0.6, True, [0.125, 0, 0.1]),
        (3, True, [0.625, 0.1, 0.1]),
    ],
)
def test_units_run_at_reset(available_kw, all_on, loads):
    changes = SMOOTH | {"all_on_at_reset": all_on}
    env = make("lab-realtime", data=hourly(2, available_kw=available_kw), plant=changes)
    view = env.unwrapped.decode(env.reset(seed=0)[0])
    assert view["load"] == pytest.approx(loads)
    assert list(view["on"]) == [load > 0 for load in loads]
    assert list(view["wait_s"]) == [0 if load else 15 for load in loads]


def test_reward_by_hand():
    (info,) = play(3, [move([1, 1, 0], [1, 1, 0], 0.2)])
    assert (info["used_kw"], info["battery_kw"], info["ultracapacitor_kw"]) == (4, 0.5, 0.5)
    hourly_eur = 5 * 0.08988 * 4 / 4.4 - 8 * 0.00375 - 0.5 * 125 / 6000 - 1e-3 * 0.25
    assert info["reward_eur"] == pytest.approx(hourly_eur / 3600 - 4 * 0.06 - 1e-4, abs=1e-12)
    assert not info["interlock"]


def test_a_unit_draws_after_15_seconds_and_its_first_load_is_no_ripple():
    infos = play(3, [move([1, 0, 1], [0.75, 0, 0.5])] * 17)
    assert [info["load"][2] for info in infos] == [0] * 15 + [0.5] * 2
    assert sum(info["starts"] for info in infos) == 1
    assert sum(info["ripple_eur"] for info in infos) == 0


def test_a_broken_command_begins_the_sequence_again():
    on, off = move([1, 0, 1], [0.75, 0, 0.5]), move([1, 0, 0], [0.75, 0, 0.5])
    infos = play(3, [on] * 14 + [off] + [on] * 16)
    assert [info["load"][2] for info in infos] == [0] * 30 + [0.5]
    assert sum(info["starts"] for info in infos) == 2


def test_loads_are_scaled_when_the_ultracapacitor_is_at_its_limit():
    (info,) = play(4.6, [move([1, 1, 0], [1, 1, 0], -0.8)])
    assert info["load"] == pytest.approx([0.7, 0.7, 0])  # 4.6 + 3 - 2 kW
    assert info["interlock"]


def test_the_converters_lose_a_share_of_what_is_not_curtailed():
    (info,) = play(5, [move([1, 1, 0], [1, 0.25, 0])], converter_efficiency=0.9)
    assert (info["converter_loss_kw"], info["ultracapacitor_kw"]) == pytest.approx((0.5, 0.5))
    (info,) = play(10, [move([1, 0, 0], [0.375, 0, 0])], converter_efficiency=0.9)
    # The unit takes 1.5 kW and the ultracapacitor 3, which needs 5 from the source.
    assert (info["converter_loss_kw"], info["curtailed_kw"]) == pytest.approx((0.5, 5))


def test_the_battery_is_not_discharged_into_curtailment():
    (info,) = play(6, [move([1, 0, 0], [0.5, 0, 0], 1.0)])
    assert (info["battery_kw"], info["ultracapacitor_kw"], info["curtailed_kw"]) == (0, -3, 1)
    assert info["interlock"]


@pytest.mark.parametrize(("stores", "battery_kw", "trips"), [(1, 0.8, 0), (2, 0, 2)])
def test_in_a_sudden_calm_the_battery_holds_the_minimums_or_units_trip(stores, battery_kw, trips):
    changes = SMOOTH | {"step_s": 900} | dict(list(EMPTY.items())[-stores:])
    env = make("lab-realtime", data=hourly(available_kw=[8, 0]), plant=changes)
    result = h2gym.rollout(env, lambda _: move([1, 1, 0], [1, 1, 0]), 0, {"hours": 2})
    assert list(result.trajectory["calms"]) == [0, 0, 0, 0, 1, 0, 0, 0]
    assert result.trajectory["battery_kw"].iloc[-1] == pytest.approx(battery_kw)
    assert (result.metrics["calms"], result.metrics["trips"]) == (1, trips)


def test_turbulence_follows_the_seed_and_has_the_stated_size_and_time():
    env = make("lab-realtime", data=hourly(6, available_kw=5)).unwrapped
    runs = []
    for seed in (0, 0, 1):
        env.reset(seed=seed, options={"hours": 6})
        runs.append(env.true_inputs()["available_kw"])
    assert runs[0].equals(runs[1])
    assert abs(runs[0].corr(runs[2])) < 0.1
    assert runs[0].std() == pytest.approx(0.2 * 5, rel=0.1)
    assert runs[0].autocorr(10) == pytest.approx(1 / np.e, abs=0.07)


@pytest.mark.parametrize(("correlation_s", "step_s"), [(1, 1), (7.3, 5), (120, 2), (120, 900)])
def test_fluctuation_is_positive_and_adds_nothing_to_a_parabola(correlation_s, step_s):
    strongest = Fluctuation(size=0.25, correlation_s=correlation_s)
    seconds = np.arange(0, 3600, step_s)
    with np.errstate(over="ignore"):
        factors = np.array([fluctuation_factor(strongest, 7200 + s, step_s, 3) for s in seconds])
    parabola = 1 + seconds / 1000 - (seconds / 2500) ** 2
    assert factors.min() > 0
    assert factors @ parabola == pytest.approx(parabola.sum(), rel=1e-12)
    assert factors[[0, -1]] == pytest.approx(1, abs=0.06)


def test_an_impossible_value_is_refused_by_its_key():
    with pytest.raises(h2gym.PlantError, match=r"turbulence\.size"):
        h2gym.get_task("lab-realtime").plant({"turbulence": {"size": 0.9}})
