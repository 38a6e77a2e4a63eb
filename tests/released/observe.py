"""What a user can see of h2gym, through its public interface alone.

`make.py` stores these observations with a release, and the tests repeat them. Stored figures rest
on these functions, so add one rather than change what one returns.
"""

import inspect
from collections import defaultdict

import gymnasium as gym
import numpy as np

import h2gym
import h2gym_baselines
import h2gym_data

STEPS = 300
"""Past the end of an episode on all but the one-second tasks, which `rule_run` plays whole."""


def fingerprint(values):
    """Two sums, of which the second also depends on signs and order."""
    values = np.asarray(values, dtype=float).ravel()
    weights = np.random.RandomState(1).uniform(0.5, 1.5, values.size)
    return [float(f"{total:.10g}") for total in (np.abs(values).sum(), values @ weights)]


def untimed(metrics):
    return {k: v for k, v in metrics.items() if "ms_per_step" not in k and k != "decision_s"}


def _space(space):
    if isinstance(space, gym.spaces.Dict):
        return {"keys": " ".join(space), **{key: _space(part) for key, part in space.items()}}
    seen = {"kind": f"{type(space).__name__} {space.shape} {space.dtype}"}
    if isinstance(space, gym.spaces.Box):
        seen |= {"low": fingerprint(space.low), "high": fingerprint(space.high)}
    return seen


def _draw(space, random):
    """Not `space.sample`, whose stream Gymnasium may change."""
    if isinstance(space, gym.spaces.Dict):
        return {key: _draw(space[key], random) for key in sorted(space)}
    shares = random.uniform(size=space.shape)
    if isinstance(space, gym.spaces.Box):
        return (space.low + shares * (space.high - space.low)).astype(space.dtype)
    return (shares < 0.7).astype(space.dtype)


def fixed_run(env):
    """A single or vector environment's answers to fixed random actions, from a seeded reset."""
    vector, random = isinstance(env, gym.vector.VectorEnv), np.random.RandomState(0)
    observations, rewards, ends, infos = [env.reset(seed=11)[0]], [], [], defaultdict(list)
    for _ in range(STEPS):
        resets = vector and ends and np.any(ends[-1])
        observation, reward, *ended, info = env.step(_draw(env.action_space, random))
        observations.append(np.copy(observation))
        rewards.append(np.copy(reward))
        ends.append(ended)
        for key, value in {} if resets else info.items():
            if not key.startswith("_"):
                infos[key].append(np.copy(value))
        if not vector and any(ended):
            observations.append(env.reset()[0])
    return {
        "observations": fingerprint(observations),
        "rewards": fingerprint(rewards),
        "ends": fingerprint(ends),
        "info": {k: fingerprint(v) for k, v in infos.items() if v[0].dtype.kind in "biuf"},
    }


def environment(env_id):
    """An id's spaces and runs. With its twin's, they meet every split and forecast."""
    flat = "Flat-" in env_id
    env = gym.make(env_id, **({"split": "test", "forecast": "persistence"} if flat else {}))
    batch = {"split": "validation", "forecast": "perfect"} if flat else {"split": "test"}
    inner, starts = env.unwrapped, env.unwrapped.episode_starts()
    decoded = inner.decode(env.reset(seed=3)[0])
    return {
        "observation_space": _space(env.observation_space),
        "action_space": _space(env.action_space),
        "fields": {name: str(place) for name, place in inner.observation_fields.items()},
        "decoded": {name: fingerprint(value) for name, value in decoded.items()},
        "starts": f"{len(starts)} from {starts[0].isoformat()} to {starts[-1].isoformat()}",
        "single": fixed_run(env),
        "vector": fixed_run(gym.make_vec(env_id, num_envs=5, **batch)),
    }


def rule_run(env_id):
    """One episode of the policy that is the zero of every score."""
    env = gym.make(env_id, split="test")
    result = h2gym.rollout(env, h2gym_baselines.make("rule", env), seed=5)
    return {
        "metrics": untimed(result.metrics),
        "totals": dict.fromkeys(result.totals, True),
        "columns": dict.fromkeys(result.trajectory, True),
    }


def actions(policy, env):
    """A policy's Flat actions for fixed observations."""
    random, space = np.random.RandomState(0), env.action_space
    env.reset(seed=0)
    seen = np.array([env.step(_draw(space, random))[0] for _ in range(20)])
    return fingerprint(policy.predict(seen, deterministic=True)[0])


def series(name):
    frame = h2gym_data.load(name)
    return {
        "index": f"{len(frame)} from {frame.index[0].isoformat()}",
        "columns": {column: fingerprint(frame[column]) for column in frame},
    }


def parameters(function):
    """Each parameter, as [name, kind, default or None]."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]
