"""Plants as TOML files."""

import json
import textwrap
import tomllib
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from h2gym.errors import DataWarning, PlantError
from h2gym.modelling.config import Config, field_docs

P = TypeVar("P", bound=Config)

FORMAT = 1
_MAX_BYTES = 1_000_000
_PASTED = str.maketrans("\r\N{NO-BREAK SPACE}", "\n ")
"""What text copied from a page or an old editor has in place of line ends and spaces."""


def read_plant(path: str | PathLike[str], task: str, default: P) -> P:
    """The task's `default` plant with the changes in the file."""
    try:
        changes = read_toml(Path(path), FORMAT)
        meant_for = changes.pop("task", task)
        if meant_for != task:
            raise PlantError(
                f"It is written for task {meant_for!r}, not {task!r}. "
                f"`h2gym list {task}` prints a file to start from."
            )
        if not changes:
            warnings.warn(
                f"Plant file {path} is empty of settings, so the default plant is used. "
                f"`h2gym list {task}` prints a file to start from.",
                DataWarning,
                stacklevel=2,
            )
        return default.replace(**changes)
    except PlantError as error:
        raise PlantError(f"Plant file {path}: {error}") from None


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The file's keys, once its `format` is found to be this version."""
    try:
        content = tomllib.loads(_text(path).replace("\r\n", "\n").translate(_PASTED))
    except OSError as error:
        raise PlantError(f"It cannot be read: {error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        raise PlantError(f"It is not valid TOML: {error}.") from None
    if (found := content.pop("format", version)) != version:
        raise PlantError(f"format = {found!r} is unknown; this h2gym reads format {version}.")
    return content


def _text(path: Path) -> str:
    """TOML is UTF-8, but editors on Windows add a byte-order mark or save UTF-16."""
    with path.open("rb") as file:
        raw = file.read(_MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise PlantError("It is over 1 MB, so it is no file of settings.")
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", errors="replace")
    # Keys and values are ASCII, so a legacy code page can only garble a comment.
    return raw.decode("utf-8-sig", errors="replace")


def plant_toml(task: str, plant: Config) -> str:
    """A commented file that `read_plant` turns back into `plant`."""
    head = (
        f"# A plant for `h2gym run {task} --plant FILE`. A key that is left out keeps the value",
        "# shown here. A list of [[tables]] replaces the whole list.",
        f"format = {FORMAT}",
        f"task = {json.dumps(task)}",
    )
    return "\n".join((*head, *_table(plant, "", commented=True))) + "\n"


def _table(config: Config, prefix: str, commented: bool) -> Iterator[str]:
    tables: list[str] = []
    docs = field_docs(type(config)) if commented else {}
    unused = config.unused_keys()
    for name in type(config).model_fields:
        value = getattr(config, name)
        if name in unused and value == type(config).model_fields[name].default:
            continue
        comment = [f"# {line}" for line in textwrap.wrap(docs.get(name, ""), 96)]
        if isinstance(value, Config):
            tables += ["", *comment, f"[{prefix}{name}]"]
            tables += _table(value, f"{prefix}{name}.", commented)
        elif isinstance(value, tuple) and value and isinstance(value[0], Config):
            for position, item in enumerate(value):
                tables += ["", *(comment if position == 0 else []), f"[[{prefix}{name}]]"]
                tables += _table(item, f"{prefix}{name}.", commented and position == 0)
        else:
            yield from comment
            yield f"# {name} =" if value is None else f"{name} = {_literal(value)}"
    yield from tables


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
