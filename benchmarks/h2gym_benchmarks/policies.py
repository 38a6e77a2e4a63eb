"""From what a user types after `--policy` to something that acts."""

import inspect
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np

import h2gym_agents
import h2gym_baselines
from h2gym import H2GymError, get_task
from h2gym.actions import Actions
from h2gym.env import Env
from h2gym.episode import actor
from h2gym.errors import suggest
from h2gym.series.digest import digest
from h2gym_agents import weights
from h2gym_baselines.registry import read_tuned

Kind = Literal["baseline", "shipped", "folder", "zip", "object"]


@dataclass(frozen=True)
class Member:
    """One thing that acts: a policy, or one training seed of it."""

    kind: Kind
    source: str
    digest: str
    seed: int = 0
    content: bytes = b""
    """A file's bytes, so that a worker on another machine needs no copy of it."""

    def build(self, env: Env) -> Any:
        if self.kind == "baseline":
            return h2gym_baselines.make(self.source, env)
        if self.kind == "zip":
            from h2gym_agents.zipped import load_zip

            return EitherForm(load_zip(self.content, self.source, env), env)
        if self.kind == "object":
            return EitherForm(_instance(_imported(self.source), env), env)
        return h2gym_agents.Agent(weights.parse(self.content, self.source), env)


@dataclass(frozen=True)
class Entry:
    """One row of a table."""

    name: str
    members: tuple[Member, ...]
    note: str = ""

    @property
    def kind(self) -> Kind:
        return self.members[0].kind


def built_in(task: str) -> tuple[str, ...]:
    return (*h2gym_baselines.names(task), *h2gym_agents.names(task))


def resolve(text: str, task: str) -> Entry:
    """A built-in name, a training folder, a `.zip` or `module:object`, with an optional `NAME=`."""
    name, source = text, text
    if "=" in text and not Path(text).exists():
        name, _, source = text.partition("=")
    if not name or (name in built_in(task) and name != source):
        raise H2GymError(f"Cannot call a policy {name!r}; choose a name that is not built in.")
    if source in h2gym_baselines.names(task):
        return Entry(name, (Member("baseline", source, _baseline_digest(source, task)),))
    if source in h2gym_agents.names(task):
        return _agent(name, "shipped", weights.shipped(source, task))
    path = Path(source)
    if source and path.is_dir():
        return _agent(name, "folder", weights.in_folder(path))
    if path.suffix == ".zip":
        content = path.read_bytes()
        return Entry(name, (Member("zip", source, digest(content), content=content),))
    if re.fullmatch(r"[\w./\\-]+:[\w.]+", source):
        file = getattr(_module(source), "__file__", None)
        _imported(source)
        code = digest(source.encode() + (Path(file).read_bytes() if file else b""))
        return Entry(name, (Member("object", source, code),))
    raise H2GymError(
        f"Unknown policy {source!r} for {task}. {suggest(source, built_in(task))} "
        "A training folder, a stable-baselines3 .zip or module:object also works."
    )


def _agent(name: str, kind: Kind, files: list[Path]) -> Entry:
    members, note = [], ""
    for seed, file in enumerate(files):
        content = file.read_bytes()
        if weights.parse(content, str(file)).record["recipe"].get("imitation_steps"):
            note = "warm start from mpc"
        members.append(Member(kind, name, digest(content), seed, content))
    return Entry(name, tuple(members), note)


def _baseline_digest(name: str, task: str) -> str:
    root = Path(h2gym_baselines.__file__).parent
    files = sorted((root / get_task(task).family).glob("*.py"))
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return digest(f"{name}{read_tuned(task).get(name)}{code}")


def _module(source: str) -> Any:
    path = Path(source.partition(":")[0].removesuffix(".py"))
    if (folder := str(path.parent.resolve())) not in sys.path:
        sys.path.append(folder)
    try:
        return import_module(path.name)
    except Exception as error:
        raise H2GymError(f"Cannot import policy {source!r}: {describe(error)}") from error


def _imported(source: str) -> Any:
    found = _module(source)
    for name in source.partition(":")[2].split("."):
        if not hasattr(found, name):
            public = [option for option in dir(found) if not option.startswith("_")]
            raise H2GymError(f"Policy {source!r}: there is no {name!r}. {suggest(name, public)}")
        found = getattr(found, name)
    return found


def _instance(found: Any, env: Env) -> Any:
    """Call a class, or a function of `env` or of nothing; anything else is the policy itself."""
    is_class, is_function = inspect.isclass(found), inspect.isfunction(found)
    if not (is_class or is_function):
        return found
    parameters = list(inspect.signature(found).parameters.values())
    if parameters and parameters[0].name in ("env", "environment"):
        return found(env)
    if is_function:
        return found if parameters else found()
    first = parameters[0] if parameters else None
    required = first and first.default is first.empty and first.kind <= first.POSITIONAL_OR_KEYWORD
    return found(env) if required else found()


class EitherForm:
    """Lets a user's policy answer with a dictionary or with the Flat twin's array."""

    def __init__(self, policy: Any, env: Env) -> None:
        self._policy, self._flat = policy, Actions(env.simulator.layout, flat=True)

    @property
    def fallbacks(self) -> int:
        return int(getattr(self._policy, "fallbacks", 0))

    def reset(self) -> None:
        self._act = actor(self._policy)

    def predict(self, observation: Any) -> tuple[Any, None]:
        action = self._act(observation)
        if isinstance(action, Mapping):
            return action, None
        row = np.empty((1, self._flat.size))
        self._flat.copy_into(row, action, ())
        if not np.isfinite(row).all():
            self._flat.refuse_non_finite(row)
        return self._flat.unflatten(row[0]), None


def describe(error: BaseException) -> str:
    """An error in one line, with its kind unless the message is one of ours."""
    if isinstance(error, H2GymError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    named = frames and not frames[-1].filename.startswith("<")
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if named else ""
    return f"{type(error).__name__}: {error}{place}"


@contextmanager
def blamed(entry: Entry) -> Iterator[None]:
    """Turn a failure inside a user's own policy into one message."""
    try:
        yield
    except Exception as error:
        if isinstance(error, H2GymError) or entry.kind not in ("object", "zip"):
            raise
        raise H2GymError(f"Policy {entry.name!r} failed: {describe(error)}") from error
