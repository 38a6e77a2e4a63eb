"""Importing a user's own code, given as the path of a file or the name of a module."""

import os
import sys
import traceback
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from h2gym.errors import H2GymError
from h2gym.system.digest import digest

FAILURES = (Exception, SystemExit)
"""How a user's code can fail."""


def located(source: str) -> str:
    """The whole path, if `source` is a file with or without its `.py`; else the module's name."""
    file = Path(f"{source.removesuffix('.py')}.py").resolve()
    return str(file) if source.endswith(".py") or file.is_file() else source


def import_source(source: str) -> ModuleType:
    """The module. Its neighbours, or those in the working folder, can be imported from it."""
    source = located(source)
    is_file = source.endswith(".py")
    folder = str(Path(source).parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return _from_file(Path(source)) if is_file else import_module(source)
    except FAILURES as error:
        raise H2GymError(f"Cannot import {source}: {describe(error)}") from error


def _from_file(file: Path) -> ModuleType:
    """Under a name of its own, as another file or an installed module may share its stem."""
    content = file.read_bytes()
    name = f"h2gym_user_{digest(bytes(file) + content)}"
    if name not in sys.modules:
        spec: Any = spec_from_file_location(name, file)
        module = sys.modules[name] = module_from_spec(spec)
        try:
            # Not through the loader, whose cache misses an edit of equal size within a second.
            exec(compile(content, file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def describe(error: BaseException) -> str:
    """An error in one line, with its kind unless the message is one of ours."""
    if isinstance(error, H2GymError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {error.filename}"
    ours = ("<", f"{Path(__file__).parents[1]}{os.sep}")
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
