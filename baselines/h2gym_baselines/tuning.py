"""Tune a baseline on the training split: `python -m h2gym_baselines.tuning TASK POLICY`."""

import argparse
import json
import logging
from typing import Any

from h2gym import H2GymError, rollout
from h2gym.env import Env
from h2gym.episode import spread
from h2gym.interface import Forecast
from h2gym_baselines.registry import TUNED, controller_class, make, read_tuned

_LOG = logging.getLogger(__name__)


def tune(
    task: str,
    policy: str,
    episodes: int,
    forecast: Forecast = "noisy",
    step_s: int | None = None,
    nearby: bool = False,
    start: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Search the policy's grid one setting at a time, until no change raises the return.

    A longer `step_s` than the plant's own makes days of one-second steps affordable. With
    `nearby`, only the values on either side of a setting's current one are tried. The search
    begins at the policy's defaults, changed by `start`.
    """
    kind = controller_class(policy, task)
    if not kind.grid:
        raise H2GymError(f"Policy {policy!r} of {task} has no settings to tune.")
    if episodes < 1:
        raise H2GymError(f"Tuning needs at least one episode, not {episodes}.")
    plant = {} if step_s is None else {"step_s": step_s}
    env = Env(task, plant=plant, split="train", forecast=forecast)
    starts = spread(env.episode_starts(), episodes)
    returns: dict[str, float] = {}

    def return_eur(settings: dict[str, Any]) -> float:
        if (key := json.dumps(settings)) not in returns:
            controller = make(policy, env, **settings)
            returns[key] = sum(
                rollout(env, controller, seed, {"start": start}).metrics["return_eur"]
                for seed, start in enumerate(starts)
            )
            _LOG.info("%.2f EUR with %s", returns[key], key)
        return returns[key]

    best = {name: getattr(kind.settings, name) for name in kind.grid} | (start or {})
    last = None
    while best != last:
        last = best
        for name, values in kind.grid.items():
            tried = _neighbours(values, best[name]) if nearby else values
            best = max([best, *({**best, name: value} for value in tried)], key=return_eur)
    played = {"episodes": len(starts), **plant, "return_eur": round(return_eur(best), 2)}
    search = {name: value for name, value in (("nearby", nearby), ("start", start)) if value}
    return {"settings": best, **played, **search}


def _neighbours(values: tuple[Any, ...], current: Any) -> tuple[Any, ...]:
    if current not in values:
        return values
    place = values.index(current)
    return values[max(place - 1, 0) : place + 2]


def settings(text: str) -> dict[str, Any]:
    return dict(json.loads(text))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task")
    parser.add_argument("policy")
    parser.add_argument("--episodes", type=int, default=26)
    parser.add_argument("--forecast", default="noisy")
    parser.add_argument("--step-s", type=int, help="Play with steps of this many seconds.")
    parser.add_argument("--nearby", action="store_true", help="Try only neighbouring values.")
    parser.add_argument("--start", type=settings, help="Settings to begin at, as a JSON object.")
    arguments = parser.parse_args()
    _LOG.addHandler(logging.StreamHandler())
    _LOG.setLevel(logging.INFO)
    try:
        found = tune(**vars(arguments))
    except H2GymError as error:
        parser.error(str(error))
    tuned = read_tuned(arguments.task)
    tuned.setdefault(arguments.policy, {})[arguments.forecast] = found
    (TUNED / f"{arguments.task}.json").write_text(json.dumps(tuned, indent=2) + "\n")
    print(found)


if __name__ == "__main__":
    main()
