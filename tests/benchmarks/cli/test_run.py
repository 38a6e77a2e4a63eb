from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import hourly


def write(name, frame):
    frame.rename_axis("time").to_csv(name)


def test_run_plays_a_whole_file_and_matches_a_hand_calculation(h2gym_command):
    write("power.csv", hourly(48, available_kw=2134))
    result = h2gym_command("run offshore3 --policy rule --data power.csv --json --out here").json
    assert result["h2_kg"] == pytest.approx(48 * 485 * 0.08988)
    assert result["starts_per_day"] == 0.5
    assert result["cost_eur"] == pytest.approx(2134 * (0.06 + 48 * 0.00375))
    assert result["return_eur"] == pytest.approx(5 * result["h2_kg"] - result["cost_eur"])
    assert pd.read_csv("here/trajectory.csv")["used_kw"].tolist() == pytest.approx([2134] * 48)
    assert Path("here/plot.png").read_bytes().startswith(b"\x89PNG")


def test_several_files_follow_one_data_flag_and_a_plant_file_applies(h2gym_command):
    write("prices.csv", hourly(30, price_eur_mwh=50))
    write("weather.csv", hourly(30, pv_cf=0.5, wind_cf=0.2))
    text = h2gym_command("list solar-plant").out
    Path("plant.toml").write_text(text.replace("step_s = 3600", "step_s = 900"), encoding="utf-8")
    line = "run solar-plant --data prices.csv weather.csv --plant plant.toml --json"
    result = h2gym_command(line).json
    assert (result["steps"], result["pv_kwh"]) == (120, pytest.approx(30 * 50_000))


def test_a_second_run_keeps_the_first(h2gym_command):
    for _ in range(2):
        assert not h2gym_command("run offshore3 --hours 5").error
    assert sorted(p.name for p in Path("h2gym-out").iterdir()) == ["offshore3", "offshore3-2"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run offshore", "Unknown task 'offshore'. Did you mean"),
        ("run offshore3 --policy mpcc", "Did you mean 'mpc'"),
        ("run offshore3 --policy absent:thing", "No module named 'absent'"),
        ("run offshore3 --policy bad_policies:nothing", "there is no 'nothing'"),
        ("run offshore3 --policy bad_policies:nan", "is NaN"),
        ("run offshore3 --policy bad_policies:short", "shape (6,), not (2,)"),
        ("run offshore3 --policy bad_policies:crash", "ZeroDivisionError"),
        ("run offshore3 --policy bad_policies:leave", "SystemExit"),
        ("run offshore3 --policy .", "not a folder from `h2gym train`"),
        ("run offshore3 --policy absent.zip", "absent.zip"),
        ("run offshore3 --data absent.csv", "absent.csv"),
        ("run offshore3 --data gap.csv", "gap of 20 hours"),
        ("run offshore3 --data short.csv --out short.csv", "short.csv"),
        ("run offshore3 --tz UTC", "apply to --data"),
        ("bench offshore3 --data short.csv", "too few rows"),
        ("bench offshore3 --policies rule,ppp", "Did you mean 'ppo'"),
        ("bench offshore3 --policies oracle=rule", "not built in"),
        ("bench --data short.csv", "Name the task"),
        ("train offshore3 --algo dqn", "Unknown algorithm"),
        ("train offshore3 --out .", "already exists"),
        ("train offshore3 --out . --resume", "nothing to resume"),
        ("reproduce offshore4", "Unknown case"),
        ("list stations", "Did you mean 'station'"),
    ],
)
def test_bad_input_ends_in_one_message(h2gym_command, line, cause):
    frame = hourly(50, available_kw=np.arange(50.0))
    write("short.csv", frame)
    write("gap.csv", frame.drop(frame.index[10:30]))
    Path("bad_policies.py").write_text(
        "def nan(observation): return [float('nan')] * 6\n"
        "def short(observation): return [1, 1]\n"
        "def leave(observation): raise SystemExit\n"
        "def crash(observation): return 1 / 0\n"
    )
    outcome = h2gym_command(line)
    assert outcome.error.startswith("error: ")
    assert cause in outcome.error
    assert outcome.out == ""


def test_train_writes_a_folder_that_run_and_bench_accept(h2gym_command):
    Path("small.toml").write_text("[ppo]\nenvs = 8\nvalidation_episodes = 2\nimitation_steps = 0")
    assert not h2gym_command(
        "train offshore3 --steps 200 --recipe small.toml --seeds 2 --jobs 1 --out mine"
    ).error
    assert h2gym_command("run offshore3 --policy mine --json").json["policy"] == "mine"
    (row,) = h2gym_command("bench offshore3 --policies mine --episodes 2 --jobs 1 --json").json
    assert (row["policy"], row["seeds"]) == ("mine", 2)


@pytest.mark.parametrize("form", ["--flat", "--dict"])
def test_an_exported_dataset_replays_in_its_environment(h2gym_command, monkeypatch, form):
    import minari

    line = f"export offshore3 --policy rule --episodes 2 --out sets {form}"
    assert not h2gym_command(line).error
    assert "already exists" in h2gym_command(line).error
    monkeypatch.setenv("MINARI_DATASETS_PATH", "sets")
    dataset = minari.load_dataset("h2gym/offshore3/rule-v0")
    assert (dataset.total_episodes, dataset.total_steps) == (2, 336)
    env, episode = dataset.recover_environment(), dataset[1]
    assert np.array_equal(env.reset(seed=1)[0], episode.observations[0])
    for step, reward in enumerate(episode.rewards):
        stored = episode.actions
        action = stored[step] if form == "--flat" else {k: v[step] for k, v in stored.items()}
        assert env.step(action)[1] == pytest.approx(reward, rel=1e-5, abs=1e-4)
