"""How parameters and equations reach compiled code.

A `Config` becomes a NumPy record with the same attribute names. So one `@physics` function
serves twice: compiled over records inside an environment, and as plain Python over the
`Config` itself in a controller or a test.
"""

from collections.abc import Callable, Mapping
from inspect import getmembers
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from h2gym.modelling.config import Config

Floats: TypeAlias = NDArray[np.float64]
Record: TypeAlias = Any
"""A NumPy record, whose attributes are the fields that a plant's layout declares."""

F = TypeVar("F", bound=Callable[..., Any])


def physics(function: F) -> F:
    """Let compiled code call `function`. It must not allocate: use loops and scalars.

    Loops of a fixed length, such as over `plant.units`, let several environments be stepped
    at once. Any other loop is correct too, but slower.

    Inlining is forced, and not for speed alone: numba names record types by a per-process
    counter, so separate symbols from two cached kernels could be taken for each other.
    """
    register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function)
    return function


def compiled(function: F, **options: Any) -> F:
    """Compile `function` on first use, keeping the result on disk where there is a place."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        kernel: F = njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        kernel = njit(**options)(function)
    return kernel


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. In compiled code it is one instruction."""
    return int(bits & -bits).bit_length() - 1


overload(lowest_bit, strict=False)(lambda bits: lambda bits: trailing_zeros(bits))


def as_record(config: Config) -> NDArray[np.void]:
    """An array of one record with every numeric field and property of `config`."""
    members = getmembers(type(config), lambda member: isinstance(member, property))
    properties = [name for name, _ in members if not hasattr(Config, name)]
    values = {name: getattr(config, name) for name in (*type(config).model_fields, *properties)}
    return _packed({k: array for k, v in values.items() if (array := _as_array(v)) is not None})


def _as_array(value: object) -> NDArray[Any] | None:
    if isinstance(value, Config):
        return as_record(value).reshape(())
    if isinstance(value, tuple):
        items = [array for item in value if (array := _as_array(item)) is not None]
        return np.stack(items) if items else None
    if isinstance(value, bool | int | float | np.number | np.ndarray):
        return np.asarray(value)
    return None


def _packed(arrays: Mapping[str, NDArray[Any]]) -> NDArray[np.void]:
    record = np.zeros(1, np.dtype([(k, a.dtype, a.shape) for k, a in arrays.items()], align=True))
    for name, array in arrays.items():
        record[name] = array
    return record
