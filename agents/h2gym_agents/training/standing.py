"""How trained agents stand against a task's baselines, on the same validation episodes."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import h2gym_baselines
from h2gym import DataWarning, rollout
from h2gym.episode import Policy
from h2gym_agents.agent import load
from h2gym_agents.training.folder import Training
from h2gym_agents.training.sources import sources

BASELINES = ("rule", "mpc")
_STEPS = 2000
"""About what each baseline plays, in whole episodes, since a solver takes milliseconds a step."""


class Lead(NamedTuple):
    """The agents' return less a baseline's, as a mean over the episodes and training seeds."""

    baseline: str
    episodes: int
    baseline_eur: float
    lead_eur: float
    error_eur: float | None
    """The standard error over the episodes, if there are several."""


def leads(trainings: Sequence[Training]) -> Iterator[Lead]:
    """Over each of `BASELINES` that the task has, on the first episodes of validation."""
    first = trainings[0]
    if not (names := [name for name in BASELINES if name in h2gym_baselines.names(first.task)]):
        return
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        env = sources(first, synthetic=False)[1].single()
    steps = first.plant.episode_hours * 3600 // first.plant.step_s
    count = min(max(_STEPS // steps, 1), first.recipe.validation_episodes)

    def returns_eur(policy: Policy) -> list[float]:
        return [rollout(env, policy, seed).metrics["return_eur"] for seed in range(count)]

    ours_eur = np.mean([returns_eur(load(each.folder, env)) for each in trainings], axis=0)
    for name in names:
        theirs_eur = np.array(returns_eur(h2gym_baselines.make(name, env)))
        apart_eur = ours_eur - theirs_eur
        error_eur = float(apart_eur.std(ddof=1) / count**0.5) if count > 1 else None
        yield Lead(name, count, float(theirs_eur.mean()), float(apart_eur.mean()), error_eur)
