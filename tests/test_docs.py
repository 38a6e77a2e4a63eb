"""The examples and the documentation's code run, and its generated parts are current."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import h2gym

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs_and_reports(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [example.name])
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(r"\d (€|kg)", capsys.readouterr().out)


@pytest.mark.parametrize(
    "page",
    # The page on users' data reads files that only users have.
    [page for page in PAGES if blocks(page, "python") and page.name != "own-data.md"],
    ids=lambda page: page.name,
)
def test_the_python_on_a_page_runs(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names.keys() & {"env", "found"}


def test_the_plant_file_in_the_manual_loads(tmp_path):
    (tmp_path / "plant.toml").write_text(blocks(ROOT / "docs" / "own-plants.md", "toml")[0])
    assert len(h2gym.get_task("offshore3").plant(tmp_path / "plant.toml").units) == 40


def test_generated_parts_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "generate")
    from refresh import texts

    stale = [path.name for path, text in texts() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make docs`"


def test_every_public_name_is_in_the_api_page():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    rooms = ("h2gym_agents.sb3", "h2gym_agents.wrappers", "h2gym_benchmarks.sweeps")
    for package in ("h2gym", "h2gym_agents", "h2gym_baselines", "h2gym_data", *rooms):
        for name in __import__(package, fromlist=["__all__"]).__all__:
            assert re.search(rf"[`.]{name}\b", page), name
