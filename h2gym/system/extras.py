"""Importing what only an optional extra installs."""

from importlib import import_module
from typing import Any

from h2gym.errors import H2GymError


def require(module: str, extra: str) -> Any:
    """The module, or an error that names the extra which brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise H2GymError(
            f"This needs the '{extra}' extra, as {error.name} is not installed. "
            f"In a checkout of h2gym, run: pip install '.[{extra}]'"
        ) from None
