"""The largest sizes that the commands take. Each is far above real use, and catches a slip."""

from collections.abc import Callable

EPISODES = 1_000_000
HOURS = 1_000_000
JOBS = 4096
SEEDS = 1000
TRAINING_STEPS = 10**12
IMITATION_STEPS = 10**7


def at_most(limit: int, option: str) -> Callable[[int | None], int | None]:
    """The callback for an option, which runs before the command reads or imports anything."""

    def check(value: int | None) -> int | None:
        if value is not None and value > limit:
            from h2gym import H2GymError

            raise H2GymError(f"{option} {value:,} is over the limit of {limit:,}.")
        return value

    return check
