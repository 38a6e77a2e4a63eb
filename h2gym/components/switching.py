"""Starting and stopping units."""

from h2gym.modelling.layout import Output, State
from h2gym.modelling.records import Record, physics


def numbered(count: int) -> tuple[str, ...]:
    """Labels for units that have no names."""
    return tuple(str(number + 1) for number in range(count))


def on_state(units: tuple[str, ...]) -> State:
    return State("on", "1 for each unit that ran in the last step", labels=units)


def started_output(units: tuple[str, ...]) -> Output:
    return Output("started", "1 for each unit that started", labels=units)


@physics
def switch(state: Record, out: Record, unit: int, on: bool) -> float:
    """Set `state.on[unit]` and count a start in `out`. Returns 1 for a start, else 0."""
    # No branches: what is on is unpredictable while an agent explores.
    started = max(1.0 * on - state.on[unit], 0.0)
    state.on[unit] = 1.0 * on
    out.started[unit] = started
    out.starts += started
    return float(started)
