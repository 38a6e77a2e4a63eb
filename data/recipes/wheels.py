"""The pinned wheels that hold the source files."""

import hashlib
import re
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

# Project: version, and SHA-256 of its wheel.
PINS = {
    "citylearn": ("2.1.2", "95730b1deed73b1f5a4d17eb8334be3c99efa4aef8677822378d62d8359511dd"),
    "h2integrate": ("0.10.0", "4d8c7064a071c9802cbbaf7c52035020096bf7a4e6988ad50225b06ec695bf76"),
    "hydesign": ("1.7.0", "2092eec66f8e569503b47d07070df1d4a7fffe69c88987e3c85aaf4a86045100"),
    "pvanalytics": ("0.2.2", "4e5022f60aecb5948148d0ca72ca7bf849e5468c78da572e1af17bf944cf44f6"),
    "turbine_models": ("0.2.2", "58af24d7f3a5c371c8fe949f4fffd88f18cff05264f5f040bc92649551ff4145"),
    "waves": ("0.5.3", "dbb27a082d1b7ec15619fc05bbd01f10852f96acd335eedd87b4a33214fc67ee"),
}


@dataclass(frozen=True)
class Wheel:
    """A downloaded wheel whose checksum is the pinned one."""

    path: Path

    def read(self, member: str) -> BytesIO:
        """The content of one file in the wheel."""
        with zipfile.ZipFile(self.path) as archive:
            return BytesIO(archive.read(member))

    def licence_files(self) -> list[str]:
        """The members that hold the distribution's licence and notices."""
        with zipfile.ZipFile(self.path) as archive:
            names = sorted(archive.namelist())
        return [name for name in names if re.search(r"\.dist-info/.*(LICENSE|NOTICE)", name)]


def fetch(project: str, folder: Path) -> Wheel:
    """The pinned wheel of `project`, downloaded into `folder` unless it is already there."""
    version, expected = PINS[project]
    pattern = f"{project}-{version}-*.whl"
    if not _matches(folder, pattern):
        # The wheels are only unzipped, so the Python version that they ask for is irrelevant.
        options = ["--no-deps", "--only-binary=:all:", "--ignore-requires-python", "--quiet"]
        pip = [sys.executable, "-m", "pip", "download", *options, "--dest", str(folder)]
        subprocess.run([*pip, f"{project}=={version}"], check=True)
    path = _matches(folder, pattern)[0]
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if found != expected:
        raise ValueError(f"{path} has SHA-256 {found}, not the pinned {expected}.")
    return Wheel(path)


def _matches(folder: Path, pattern: str) -> list[Path]:
    return [path for path in folder.glob("*.whl") if Path(path.name.lower()).match(pattern)]
