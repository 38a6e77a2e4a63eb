"""Every command on a task that a user's file registers."""

import csv
import json
import tomllib
from pathlib import Path

import gymnasium as gym
import pytest
from support import hourly

import h2gym
from h2gym_agents.training.trainer import Trainer

EXAMPLE = (Path(__file__).parents[3] / "examples" / "own_plant.py").read_text(encoding="utf-8")
RATIO = """
    def ratios(self, totals):
        return {"kwh_kg": totals["used_kwh"] / totals["h2_kg"] if totals["h2_kg"] else None}

    def inputs("""
BENCH = "bench works.py --episodes 3 --jobs 1 --json"
TRAIN = "train works.py --steps 512 --recipe small.toml"


def edit(old, new):
    text = Path("works.py").read_text(encoding="utf-8")
    assert old in text
    Path("works.py").unlink()
    Path("works.py").write_text(text.replace(old, new, 1), encoding="utf-8")


def forget():
    """Leave the registries as a new process has them."""
    for task in [task for task in h2gym.TASKS.values() if not task.family]:
        del h2gym.TASKS[task.name], gym.registry[task.env_id()], gym.registry[task.env_id(True)]


@pytest.fixture(scope="module")
def shared_file(tmp_path_factory):
    """One file for all the tests, so that its plant compiles once."""
    path = tmp_path_factory.mktemp("task") / "works.py"
    text = EXAMPLE.replace("\n    def inputs(", RATIO)
    path.write_text(f"{text}\nprint('imported')\n", encoding="utf-8")
    return path


@pytest.fixture(autouse=True)
def _works(h2gym_command, shared_file):
    Path("works.py").symlink_to(shared_file)
    Path("small.toml").write_text(
        "[ppo]\nenvs = 8\nrollout_steps = 8\nvalidation_episodes = 2\nsynthetic_years = 0"
    )
    Path("day.toml").write_text("episode_hours = 24")
    yield
    forget()


def returns(outcome):
    assert not outcome.error
    return {row["policy"]: row["return_eur"] for row in outcome.json}


def test_list_and_run_match_a_hand_calculation(h2gym_command):
    assert tomllib.loads(h2gym_command("list works.py").out)["rated_kw"] == 1000
    hourly(30, price_eur_mwh=50).rename_axis("time").to_csv("prices.csv")
    result = h2gym_command("run works:grid-electrolyser --data prices.csv --json --out here").json
    assert result["task"] == "grid-electrolyser"
    assert result["return_eur"] == pytest.approx(30 * (19 * 5 - 50) - 60)


def test_without_an_oracle_the_ranking_is_in_euros(h2gym_command):
    rows = {row["policy"]: row for row in h2gym_command(BENCH).json}
    rule, random = rows["rule"], rows["random"]
    assert (rule["policy"], rule["score"], random["score"]) == ("rule", None, None)
    assert rule["return_eur_low"] < rule["return_eur"] < rule["return_eur_high"]
    assert random["lead_over_rule_eur"] == pytest.approx(random["return_eur"] - rule["return_eur"])
    assert rule["kwh_kg"] == pytest.approx(1 / 0.019)
    shown = h2gym_command("bench works.py --episodes 3 --jobs 1 --robustness --out kept").out
    for text in (
        shown,
        *(Path("kept", f).read_text("utf-8") for f in ("leaderboard.md", "report.html")),
    ):
        assert f"{rule['return_eur_high']:,.0f}" in text
        assert "lead in €" in text
        assert "lead over rule, in €, by forecast" in text


def test_bench_says_how_to_add_a_missing_rule(h2gym_command):
    edit('rules={"rule": rule},', "")
    assert 'rules={"rule": rule}' in h2gym_command(f"{BENCH} --out kept").error
    assert not Path("kept").exists()


def test_a_failing_rule_is_named(h2gym_command):
    edit("worth_eur_mwh = 1000", "worth_eur_mwh = 1 / 0")
    assert "'rule' failed: ZeroDivisionError" in h2gym_command("run works.py").error
    assert "'rule' failed on grid-electrolyser: ZeroDivisionError" in h2gym_command(BENCH).error


def test_an_edited_file_reuses_no_episode(h2gym_command):
    assert returns(h2gym_command(f"{BENCH} --out kept"))["rule"] > 0
    edit("< worth_eur_mwh]", "< -1e9]")
    assert returns(h2gym_command(f"{BENCH} --policies rule --out kept")) == {"rule": 0}
    assert "has not played all" in Path("kept/leaderboard.md").read_text(encoding="utf-8")
    edit("/ 1000 + out.starts", "/ 2000 + out.starts")
    assert "behaved differently" in h2gym_command(f"{BENCH} --out kept").error


def test_a_changed_default_series_is_refused(h2gym_command):
    edit('"spain-2023"', 'pd.DataFrame({"price_eur_mwh": 50.0}, TIMES)')
    edit("class Grid", 'TIMES = pd.date_range("2030", "2031", freq="h", tz="UTC")\nclass Grid')
    week_eur = 168 * (19 * 5 - 50) - 60
    assert returns(h2gym_command(f"{BENCH} --out kept"))["rule"] == pytest.approx(3 * week_eur)
    edit("50.0", "51.0")
    assert "another plant, series" in h2gym_command(f"{BENCH} --out kept").error


def test_a_folder_keeps_the_rows_of_a_task_that_is_not_loaded(h2gym_command):
    def own_rows():
        rows = csv.DictReader(Path("kept/leaderboard.csv").read_text("utf-8-sig").splitlines())
        own = (row for row in rows if row["task"] == "grid-electrolyser")
        return [{key: value for key, value in row.items() if value} for row in own]

    h2gym_command(f"{BENCH} --out kept")
    before = own_rows()
    forget()
    assert not h2gym_command(
        "bench offshore3 --policies rule --episodes 1 --jobs 1 --out kept"
    ).error
    assert own_rows() == before
    assert {row["policy"] for row in before if row["kwh_kg"]} == {"rule", "all-on", "random"}
    assert "grid-electrolyser" not in h2gym.TASKS
    assert "works.py" not in Path("kept/results.json").read_text()


def test_workers_load_the_task_and_see_an_edit(h2gym_command, scheduler):
    Path("works.py").rename("my_site.py")
    Path("mine.py").write_text("import my_site\ndef act(observation): return [1, 0]")
    line = f"bench my_site.py --episodes 3 --json --policies rule,{Path('mine.py').absolute()}:act"
    alone = returns(h2gym_command(f"{line} --jobs 1"))
    assert returns(h2gym_command(f"{line} --jobs 2")) == alone
    assert returns(h2gym_command(f"{line} --scheduler", scheduler)) == alone
    Path("my_site.py").unlink()
    Path("my_site.py").write_text(EXAMPLE.replace("< worth_eur_mwh]", "< -1e9]"), encoding="utf-8")
    assert returns(h2gym_command(f"{line} --scheduler", scheduler))["rule"] == 0


def test_training_resumes_while_the_file_is_unchanged(h2gym_command, monkeypatch):
    validate = Trainer._validate

    def interrupt(trainer, steps):
        if steps > 256:
            raise KeyboardInterrupt
        return validate(trainer, steps)

    line = f"{TRAIN} --plant day.toml --out mine"
    with monkeypatch.context() as patch:
        patch.setattr(Trainer, "_validate", interrupt)
        assert h2gym_command(line).error
    assert Path("mine/checkpoint.pt").exists()
    assert "h2gym bench works.py --policies rule,./mine" in h2gym_command(f"{line} --resume").out
    assert json.loads(Path("mine/training.json").read_text())["finished"]
    edit("print('imported')", "")
    assert "has changed since" in h2gym_command(f"{line} --resume").error
    (row,) = h2gym_command(f"{BENCH} --policies mine").json
    assert "another version of the task's file" in row["note"]
    forget()
    assert "does not fit" in h2gym_command("run offshore3 --policy mine").error


def test_an_exported_dataset_names_the_task_and_not_its_file(h2gym_command, monkeypatch):
    import minari

    assert not h2gym_command("export works.py --episodes 1 --out sets").error
    monkeypatch.setenv("MINARI_DATASETS_PATH", "sets")
    dataset = minari.load_dataset("h2gym/grid-electrolyser/rule-v0")
    assert "works.py" not in dataset.env_spec.to_json()
    assert (dataset.recover_environment().reset(seed=0)[0] == dataset[0].observations[0]).all()
