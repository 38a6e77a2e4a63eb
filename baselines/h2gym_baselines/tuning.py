"""Tune a baseline on the training split: `python -m h2gym_baselines.tuning TASK POLICY`."""

import argparse
import json
from typing import Any

import gymnasium as gym

from h2gym import get_task, rollout
from h2gym.env import unwrap
from h2gym.episode import spread
from h2gym_baselines.registry import TUNED, controller_class, make, read_tuned


def tune(
    task: str, policy: str, episodes: int, forecast: str = "noisy", step_s: int | None = None
) -> dict[str, Any]:
    """Search the policy's grid one setting at a time, until no change raises the return.

    A longer `step_s` than the plant's own makes days of one-second steps affordable.
    """
    plant = {} if step_s is None else {"step_s": step_s}
    env = gym.make(get_task(task).env_id(), plant=plant, split="train", forecast=forecast)
    starts = spread(unwrap(env).episode_starts(), episodes)
    kind = controller_class(policy, task)
    returns: dict[str, float] = {}

    def return_eur(settings: dict[str, Any]) -> float:
        if (key := json.dumps(settings)) not in returns:
            controller = make(policy, env, **settings)
            returns[key] = sum(
                rollout(env, controller, seed, {"start": start}).metrics["return_eur"]
                for seed, start in enumerate(starts)
            )
        return returns[key]

    best, last = {name: getattr(kind.settings, name) for name in kind.grid}, None
    while best != last:
        last = best
        for name, values in kind.grid.items():
            best = max([best, *({**best, name: value} for value in values)], key=return_eur)
    played = {"episodes": len(starts), **plant, "return_eur": round(return_eur(best), 2)}
    return {"settings": best, **played}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task")
    parser.add_argument("policy")
    parser.add_argument("--episodes", type=int, default=26)
    parser.add_argument("--forecast", default="noisy")
    parser.add_argument("--step-s", type=int, help="Play with steps of this many seconds.")
    arguments = parser.parse_args()
    found = tune(**vars(arguments))
    tuned = read_tuned(arguments.task)
    tuned.setdefault(arguments.policy, {})[arguments.forecast] = found
    (TUNED / f"{arguments.task}.json").write_text(json.dumps(tuned, indent=2) + "\n")
    print(found)


if __name__ == "__main__":
    main()
