import os

import pytest

from h2gym import H2GymError
from h2gym.system import files


@pytest.fixture
def open_elsewhere(monkeypatch):
    """Makes the next `count` replacements fail as they do on Windows."""
    replace = os.replace
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)

    def for_the_next(count):
        refusals = iter(range(count))

        def refusing(source, target):
            if next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied", str(source))
            replace(source, target)

        monkeypatch.setattr(os, "replace", refusing)

    return for_the_next


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, open_elsewhere):
    open_elsewhere(5)
    files.write_atomically(tmp_path / "table.csv", "€")
    assert (tmp_path / "table.csv").read_bytes() == b"\xe2\x82\xac"


def test_a_file_that_stays_open_is_named_and_keeps_its_content(tmp_path, open_elsewhere):
    (path := tmp_path / "table.csv").write_text("old")
    open_elsewhere(1000)
    with pytest.raises(H2GymError, match=r"table\.csv .* open in another program"):
        files.write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path):
    def fill():
        with files.replacing(path) as file:
            file.write(b"half")
            raise OSError(28, "No space left on device")

    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(OSError, match=r"No space.*table\.csv'"):
        fill()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
