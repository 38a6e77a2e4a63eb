"""Compiling with numba, and keeping the result on disk without ever trusting a stale file."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary, WeakSet

import numba
from numba.extending import overload, register_jitable

from h2gym.modelling.fingerprint import Fingerprint, is_from_library, names_in

F = TypeVar("F", bound=Callable[..., Any])

_KNOWN_TO_NUMBA: WeakSet[Any] = WeakSet()
_COMPILED_AS: WeakKeyDictionary[Any, str] = WeakKeyDictionary()
"""numba compiles a helper once, and would miss that a constant or function it uses has changed."""


def physics(function: F) -> F:
    """Let compiled code call `function`. It must not allocate: use loops and scalars.

    Loops of a fixed length, such as over `plant.units`, let several environments be stepped
    at once. Any other loop is correct too, but slower.

    Inlining is forced, and not for speed alone: numba names record types by a per-process
    counter, so separate symbols from two cached kernels could be taken for each other.
    """
    if function not in _KNOWN_TO_NUMBA:
        register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function)
        _KNOWN_TO_NUMBA.add(function)
        vars(function)["is_physics"] = True
    return function


def compiled(function: F) -> F:
    """Compile `function` when it is first called, from Python or from other compiled code."""
    return cast(F, Compiled(function))


def is_compiling() -> bool:
    """False under NUMBA_DISABLE_JIT=1, where everything runs as plain Python."""
    return not numba.config.DISABLE_JIT


class Compiled:
    """A function whose files on disk are named by its fingerprint, and checked before use."""

    def __init__(self, function: Any, salt: str = "", **options: Any) -> None:
        self._function, self._salt = function, salt
        self._options = {"nogil": True, "error_model": "numpy", **options}
        self._signatures = 0

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        return Fingerprint((self._function, self._salt, sorted(self._options.items())))

    @property
    def name(self) -> str:
        """Equal only for functions that compile to the same thing."""
        return f"{self._function.__name__}_{self._fingerprint.digest}"

    @property
    def py_func(self) -> Any:
        """Named as on numba's own functions, so that a caller's fingerprint covers it."""
        return self._function

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        if not is_compiling():
            return self._function(*arguments)
        return self._using(self._dispatcher, *arguments)

    def specialised(self, *examples: Any) -> Callable[..., Any]:
        """The machine code for arguments of these types. It does not check what it is given."""
        signature = tuple(map(numba.typeof, examples))
        return cast(Callable[..., Any], self._using(self._dispatcher.compile, signature))

    def _using(self, call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            result = call(*arguments)
        except OSError:  # the disk is full, but the code is compiled by now
            result = call(*arguments)
        if len(self._dispatcher.overloads) != self._signatures:
            self._signatures = len(self._dispatcher.overloads)
            if self._dispatcher.stats.cache_misses and (seal := self._seal(self._dispatcher)):
                with suppress(OSError):
                    seal.write_bytes(self._checksum(seal))
        return result

    @cached_property
    def _dispatcher(self) -> Any:
        given, lasting = self._function, self._fingerprint.lasting
        for function in self._fingerprint.functions[1:]:
            if getattr(function, "is_physics", False):  # perhaps a copy, pickled from a notebook
                physics(function)
            digest = Fingerprint(function).digest
            if _COMPILED_AS.setdefault(function, digest) != digest and given is self._function:
                given, lasting = _copied(given, {}), False
        named = FunctionType(
            given.__code__, given.__globals__, given.__name__, given.__defaults__, given.__closure__
        )
        named.__qualname__ = self.name  # numba names its files after this
        try:
            dispatcher = numba.njit(cache=lasting, **self._options)(named)
            if (seal := self._seal(dispatcher)) and not self._is_whole(seal):
                for file in self._files(seal):
                    file.unlink(missing_ok=True)
        except (RuntimeError, OSError):  # no folder for the cache can be written
            dispatcher = numba.njit(**self._options)(named)
        return dispatcher

    def _seal(self, dispatcher: Any) -> Path | None:
        """Holds a checksum of numba's files, as it would run damaged machine code."""
        folder = dispatcher.stats.cache_path
        return Path(folder, f"{self.name}.sha256") if folder else None

    def _is_whole(self, seal: Path) -> bool:
        try:
            return seal.read_bytes() == self._checksum(seal)
        except OSError:
            return False

    def _checksum(self, seal: Path) -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in self._files(seal))).digest()

    def _files(self, seal: Path) -> list[Path]:
        return sorted(seal.parent.glob(f"*.{self.name}-*.nb[ic]"))


def _copied(function: FunctionType, copies: dict[Any, Any]) -> FunctionType:
    """The function with new copies of its helpers, which numba has yet to compile."""
    names = set(names_in(function.__code__))

    def renewed(value: Any) -> Any:
        if isinstance(value, ModuleType) and not is_from_library(value):
            if (key := (value, function)) not in copies:
                copies[key] = ModuleType(value.__name__)
                vars(copies[key]).update(
                    {n: renewed(v) for n, v in vars(value).items() if n in names}
                )
            return copies[key]
        if hasattr(value, "py_func"):
            return numba.njit(error_model="numpy")(_copied(value.py_func, copies))
        if isinstance(value, FunctionType) and getattr(value, "is_physics", False):
            return physics(_copied(value, copies))
        return value

    if function not in copies:
        scope = dict(function.__globals__)
        cells = tuple(CellType(renewed(cell.cell_contents)) for cell in function.__closure__ or ())
        code, defaults = function.__code__, function.__defaults__
        copies[function] = FunctionType(code, scope, function.__name__, defaults, cells)
        scope.update({name: renewed(scope[name]) for name in names & scope.keys()})
    return cast(FunctionType, copies[function])


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set."""
    place = 0
    while bits and not (bits >> place) & 1:
        place += 1
    return place


try:
    from numba.cpython.unsafe.numbers import trailing_zeros  # one instruction, but not public
except ImportError:
    physics(lowest_bit)
else:
    overload(lowest_bit, strict=False)(lambda bits: lambda bits: trailing_zeros(bits))
