"""Plant files that say nothing."""

import pytest

import h2gym


@pytest.mark.parametrize("text", ["", "# To be filled in.\n", 'format = 1\ntask = "offshore3"\n'])
def test_an_empty_plant_file_warns(write, text):
    task = h2gym.get_task("offshore3")
    with pytest.warns(h2gym.DataWarning, match="is empty"):
        assert task.plant(write(text, "plant.toml")) == task.plant(None)
