"""Building a stable-baselines3 model from a recipe, and taking its weights out again."""

from collections.abc import Callable, Mapping
from typing import Any

import torch as th
from stable_baselines3 import PPO, SAC

from h2gym_agents.training.adapter import TrainingEnv
from h2gym_agents.training.hybrid import HybridPolicy, hybrid_kwargs
from h2gym_agents.training.recipe import Sb3Recipe

_ACTIVATIONS = {"tanh": th.nn.Tanh, "relu": th.nn.ReLU}
_REPLAY_STEPS = 500_000


def build_model(
    recipe: Sb3Recipe, env: TrainingEnv, seed: int, left: Callable[[], float]
) -> PPO | SAC:
    """`left` gives the share of the whole training that remains."""
    network: dict[str, Any] = {
        "net_arch": list(recipe.layers),
        "activation_fn": _ACTIVATIONS[recipe.activation],
        "optimizer_kwargs": {"eps": 1e-5, "fused": True},
    }
    shared: dict[str, Any] = {
        "env": env,
        "learning_rate": lambda _: recipe.learning_rate * left(),
        "gamma": recipe.discount,
        "batch_size": min(recipe.batch, recipe.envs * recipe.rollout_steps),
        "policy_kwargs": network,
        "seed": seed,
        "device": "cpu",
    }
    if recipe.algorithm == "sac":
        return SAC(
            "MlpPolicy",
            buffer_size=min(_REPLAY_STEPS, max(recipe.steps, recipe.envs * recipe.rollout_steps)),
            train_freq=recipe.rollout_steps,
            gradient_steps=recipe.updates,
            ent_coef="auto_0.1",
            tau=0.02,
            **{**shared, "batch_size": recipe.batch},
        )
    network["log_std_init"] = recipe.log_std
    hybrid = recipe.algorithm == "ppo"
    if hybrid:
        network |= hybrid_kwargs(env.env)
    return PPO(
        HybridPolicy if hybrid else "MlpPolicy",
        n_steps=recipe.rollout_steps,
        n_epochs=recipe.updates,
        gae_lambda=recipe.gae_lambda,
        ent_coef=recipe.entropy,
        **shared,
    )


def actor_arrays(model: PPO | SAC, env: TrainingEnv) -> dict[str, Any]:
    """All that `h2gym_agents.Agent` needs to repeat the model's deterministic action."""
    modules: list[Any] = (
        [*model.actor.latent_pi, model.actor.mu]
        if isinstance(model, SAC)
        else [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    )
    arrays = dict(env.normalisation)
    for k, layer in enumerate(module for module in modules if isinstance(module, th.nn.Linear)):
        arrays[f"weight{k}"] = layer.weight.detach().numpy().copy()
        arrays[f"bias{k}"] = layer.bias.detach().numpy().copy()
    return arrays


def model_state(model: PPO | SAC) -> dict[str, Any]:
    """Networks and optimisers, as tensors that load without running any code."""
    state: dict[str, Any] = {"parameters": model.get_parameters()}
    if isinstance(model, SAC):
        state["log_ent_coef"] = model.log_ent_coef
    return state


def restore_model(model: PPO | SAC, state: Mapping[str, Any]) -> None:
    model.set_parameters(state["parameters"], device="cpu")
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        model.log_ent_coef.data.copy_(state["log_ent_coef"])
