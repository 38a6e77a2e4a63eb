"""PPO in one file, in the manner of CleanRL, on the native vector environment. Needs torch.

A few steps show the wiring; pass a number for more. `h2gym train` learns much faster.
"""

import sys
from typing import Any

import gymnasium as gym
import torch as th
from gymnasium.wrappers import vector
from torch import nn

import h2gym

ENV_ID, ENVS, ROLLOUT, DISCOUNT, LAMBDA = "h2gym/Offshore3Flat-v0", 64, 32, 0.95, 0.7
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 12_000
th.manual_seed(0)

envs: Any = gym.make_vec(ENV_ID, num_envs=ENVS)
envs = vector.RecordEpisodeStatistics(envs)
envs = vector.NormalizeReward(envs, gamma=DISCOUNT)  # observations are scaled already
n_seen, n_acted = envs.single_observation_space.shape[0], envs.single_action_space.shape[0]
actor, critic = (
    nn.Sequential(nn.Linear(n_seen, 64), nn.Tanh(), nn.Linear(64, size)) for size in (n_acted, 1)
)
log_std = nn.Parameter(th.zeros(n_acted))
optimiser = th.optim.Adam([*actor.parameters(), *critic.parameters(), log_std], lr=3e-3)


def policy(seen: th.Tensor) -> th.distributions.Distribution:
    return th.distributions.Independent(th.distributions.Normal(actor(seen), log_std.exp()), 1)


seen, ended = th.as_tensor(envs.reset(seed=0)[0]), False
for _ in range(-(-steps // (ENVS * ROLLOUT))):
    rows: list[Any] = []
    with th.no_grad():
        for _ in range(ROLLOUT):
            if ended:  # the step after an episode's last only resets, so nothing is learnt from it
                seen = th.as_tensor(envs.step(envs.action_space.sample())[0])
            action = policy(seen).sample()
            after, reward, _, truncated, info = envs.step(action.numpy())
            after, ended = th.as_tensor(after), bool(truncated[0])
            # Episodes are cut short and never terminate, so what follows always counts.
            target = th.as_tensor(reward).float() + DISCOUNT * critic(after)[:, 0]
            rows.append((seen, action, target - critic(seen)[:, 0], ended))
            seen = after
            if ended:
                print(f"{info['episode']['r'].mean():,.0f} € in a training week")

        later, advantages = th.zeros(ENVS), []
        for *_, surprise, last in reversed(rows):
            later = surprise + DISCOUNT * LAMBDA * later * (not last)
            advantages.append(later)
        states, actions = (th.cat([row[k] for row in rows]) for k in (0, 1))
        advantage, before = th.cat(advantages[::-1]), policy(states).log_prob(actions)
        returns = advantage + critic(states)[:, 0]
        advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)

    for batch in th.cat([th.randperm(len(states)) for _ in range(4)]).split(512):
        ratio = th.exp(policy(states[batch]).log_prob(actions[batch]) - before[batch])
        gain = th.min(ratio * advantage[batch], ratio.clamp(0.8, 1.2) * advantage[batch]).mean()
        loss = nn.functional.mse_loss(critic(states[batch])[:, 0], returns[batch]) / 2 - gain
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

env = gym.make(ENV_ID, split="validation")
result = h2gym.rollout(env, lambda now: actor(th.as_tensor(now)).detach().numpy(), seed=0)
print(f"{result.metrics['return_eur']:,.0f} € in a validation week")
