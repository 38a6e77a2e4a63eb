"""Training with stable-baselines3. Only `recipe` and `folder` can be imported without it."""
