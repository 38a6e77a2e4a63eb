import pytest

from h2gym_benchmarks.cases import runs


@pytest.fixture(autouse=True)
def plots(monkeypatch):
    """Each trajectory's plot is a file that holds its number of steps, without the drawing."""

    class Plot:
        def __init__(self, plant, trajectory, title, panels):
            layout = plant.layout()
            columns = {field.name: field.columns for field in layout.info}
            names = [name for panel in panels or layout.panels for name in panel.fields]
            self.steps = len(trajectory[[c for name in names for c in columns.get(name, [name])]])

        def savefig(self, stream, format):
            stream.write(str(self.steps).encode())

    monkeypatch.setattr(runs, "plot_trajectory", Plot)


@pytest.fixture
def by_figure():
    return lambda outcome: {row.figure: row for row in outcome.rows}
