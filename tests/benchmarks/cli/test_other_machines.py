"""What the commands do on other consoles, beside each other, and given absurd sizes."""

import io
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from h2gym.system.locks import sole_writer
from h2gym_baselines import oracle
from h2gym_benchmarks.cli import main, terminal
from h2gym_benchmarks.evaluation import minari_export

BENCH = "bench offshore3 --policies rule --episodes 1 --jobs 1 --out kept"


def test_the_version_is_the_installed_one(h2gym_command):
    assert h2gym_command("--version")[:2] == (0, f"h2gym {version('h2gym')}\n")


@pytest.mark.parametrize(("encoding", "euro"), [("cp1252", b"\x80"), ("ascii", b"EUR")])
def test_a_narrow_console_gets_symbols_spelt_out(monkeypatch, encoding, euro):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    with pytest.raises(SystemExit):
        main(["--version"])
    print("≤ 5 € 風", end="", flush=True)
    assert console.buffer.getvalue().endswith(b"<= 5 " + euro + b" \\u98a8")


@pytest.mark.parametrize(
    ("line", "file"),
    [
        (BENCH, "report.html"),
        ("run offshore3 --hours 2 --out kept", "plot.png"),
        ("sweep offshore3 --hours 2 --jobs 1 --vary start_eur_kw=1 --out kept", "sweep.png"),
    ],
)
def test_files_are_written_though_printing_fails(h2gym_command, monkeypatch, line, file):
    def closed(*_, **__):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(terminal, "show", closed)
    assert "Input/output" in h2gym_command(line).error
    assert Path("kept", file).exists()


def test_notes_and_progress_that_cannot_be_printed_cost_no_file(h2gym_command, monkeypatch):
    class Gone(io.StringIO):
        def write(self, text):
            raise OSError(5, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", Gone())
        assert not h2gym_command(BENCH).error
    assert Path("kept/report.html").exists()


def test_bench_reads_its_folder_only_once_the_other_writer_has_left(h2gym_command, monkeypatch):
    other = sole_writer(Path("kept"))
    other.__enter__()

    def leave(text):
        assert "Waiting" in text
        Path("kept/results.json").write_text('{"format": 99, "tasks": {}}')
        other.__exit__(None, None, None)

    monkeypatch.setattr(terminal, "note", leave)
    assert "format 99" in h2gym_command(BENCH).error


def test_a_folder_that_is_being_trained_in_is_refused(h2gym_command):
    with sole_writer(Path("agent")):
        line = "train offshore3 --out agent --resume --steps 1"
        assert "Another h2gym" in h2gym_command(line).error


@pytest.mark.parametrize(
    "line",
    [
        "bench offshore3 --episodes 1000000000",
        "bench offshore3 --jobs 100000",
        "run offshore3 --hours 1000000000000000000000",
        "train offshore3 --seeds 1000000",
        "train offshore3 --imitate 10000000000",
        "train offshore3 --steps 1000000000000000000000",
        "export offshore3 --out sets --episodes 1000000000",
        "export offshore3 --out sets --episodes 1000000",
    ],
)
def test_an_absurd_size_is_refused_with_its_limit(h2gym_command, line):
    assert "over the limit of" in h2gym_command(line).error
    assert not any(Path().iterdir())


def test_an_oracle_refuses_more_steps_than_it_can_plan(h2gym_command, monkeypatch):
    monkeypatch.setattr(oracle, "_MAX_STEPS", 10)
    assert "limit of 10." in h2gym_command("run offshore3 --policy oracle --hours 11").error


def test_an_export_that_is_cut_short_leaves_no_dataset(h2gym_command, monkeypatch):
    record, calls = minari_export._record, []

    def second_fails(*arguments):
        calls.append(sorted(path.name for path in Path("sets").glob("[!.]*")))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return record(*arguments)

    monkeypatch.setattr(minari_export, "_record", second_fails)
    line = "export offshore3 --episodes 2 --out sets"
    assert h2gym_command(line).error
    assert calls == [[], []]
    assert not h2gym_command(line).error
    assert [path.name for path in Path("sets").iterdir()] == ["h2gym"]
