"""Optimisation problems that are built once and solved every step, with checked answers.

No solver is given a time limit, because a result must not depend on the machine's load.
"""

from typing import Protocol, TypeVar

Answer_co = TypeVar("Answer_co", covariant=True)

TOLERANCE = 1e-5
"""How far an answer may miss a constraint or a whole number, in the problem's scaled units."""


class SolverError(RuntimeError):
    """Every solver failed."""


class Problem(Protocol[Answer_co]):
    @property
    def solvers(self) -> tuple[str, ...]:
        """In the order to try them."""

    def attempt(self, solver: str) -> Answer_co | None:
        """The answer if it is feasible and integral, and otherwise None."""
