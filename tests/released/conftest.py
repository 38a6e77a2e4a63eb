import shlex

import pytest

from h2gym_benchmarks.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capfd):
    """Runs `h2gym LINE MORE...` in this process, checks its status, and returns what it printed."""

    def run(line, *more, fails=False):
        with pytest.raises(SystemExit) as ended:
            main([*shlex.split(line), *more])
        out, err = capfd.readouterr()
        assert bool(ended.value.code) == fails, f"h2gym {line}: {ended.value.code} {err}"
        return out

    return run


@pytest.fixture(scope="module")
def scheduler():
    """The address of a Dask cluster inside this process."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address
