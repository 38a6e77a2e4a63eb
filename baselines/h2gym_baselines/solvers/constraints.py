"""Variables and constraints that the programmes of several plants share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from h2gym.components.battery import Battery
from h2gym.modelling.records import Floats
from h2gym_baselines.solvers.linear import Index, Programme, Term


def charge_square(
    p: Programme, size: list[Term], most: float, eur: Floats, tangents: int = 12
) -> None:
    """Cost `eur` times the square of a sum that is at most `most`, understated by tangents."""
    points, spacing = np.linspace(0, most, tangents + 1, retstep=True)
    widths = np.r_[spacing / 2, np.full(tangents - 1, spacing), np.inf]
    pieces = p.variables((len(eur), len(points)), high=widths, gain=-2 * np.outer(eur, points))
    p.constrain([*size, *((-1, piece) for piece in pieces.T)], high=0)


def levels(p: Programme, steps: int, low: float, high: float, first: float, eur: float) -> Index:
    """A store's level before the first step and after each, with `eur` for a unit at the end."""
    level = p.variables(steps + 1, low, high)
    p.pin(level[0], first)
    p.gain[level[-1]], p.gain[level[0]] = eur, -eur
    return level


def running_total(p: Programme, events: Index, most: float = np.inf) -> Index:
    """The sum of `events` so far: before the first step, and after each."""
    total = levels(p, len(events), 0, most, 0, 0)
    p.constrain([(1, total[1:]), (-1, total[:-1]), (-1, events)], 0, 0)
    return total


def charge_starts(p: Programme, on: Index, eur: ArrayLike) -> None:
    """Cost `eur` for each rise of `on`, whose first row is the step before the first."""
    started = p.variables(on[1:].shape, gain=-np.asarray(eur))
    p.constrain([(1, started), (-1, on[1:]), (1, on[:-1])], low=0)


def within_range(p: Programme, power: Index, on: Index, low: ArrayLike, high: ArrayLike) -> None:
    """Keep `power` between `low` and `high` for each unit that is on."""
    p.constrain([(1, power), (-np.asarray(low), on)], low=0)
    p.constrain([(1, power), (-np.asarray(high), on)], high=0)


def store(
    p: Programme, battery: Battery, level: Index, hours: Floats, wear_eur_kwh: float
) -> tuple[Index, Index]:
    """The charging and discharging power that move `level`."""
    charge, discharge = p.variables((2, len(hours)), 0, battery.power_kw, -wear_eur_kwh * hours)
    flows = [
        (-battery.charge_efficiency * hours, charge),
        (hours / battery.discharge_efficiency, discharge),
    ]
    p.constrain([(1, level[1:]), (-1, level[:-1]), *flows], 0, 0)
    return charge, discharge


def one_direction(p: Programme, charge: Index, discharge: Index) -> Index:
    """Binaries that allow charging or else discharging."""
    charging, power_kw = p.variables(len(charge), high=1, integer=True), p.high[charge]
    p.constrain([(1, charge), (-power_kw, charging)], high=0)
    p.constrain([(1, discharge), (power_kw, charging)], high=power_kw)
    return charging


def stack_output(
    p: Programme, on: Index, load: Index, output: Index, curve: Sequence[Floats], tangents: int
) -> None:
    """Keep running stacks within their range, and `output` below tangents to z / (a z + b).

    `curve` holds their minimum loads, a and b. It is concave, so the tangents overstate it.
    """
    min_load, slope, offset = curve
    within_range(p, load, on, min_load, 1)
    for z in np.linspace(min_load, 1, tangents):
        squared = (slope * z + offset) ** 2
        gradient, at_zero = offset / squared, slope * z**2 / squared
        p.constrain([(1, output), (-gradient, load), (-at_zero, on)], high=0)
