"""Run the controllers on your own plant and your own power series.

With files, the same is: h2gym bench offshore3 --plant site.toml --data power.csv
"""

import gymnasium as gym
import numpy as np
import pandas as pd

import h2gym
import h2gym_baselines

# A made-up fortnight stands in for yours. `h2gym.read_series("buoy.txt")` reads a real one.
hours = np.arange(14 * 24)
power = pd.DataFrame(
    {"available_kw": np.clip(900 + 800 * np.sin(hours / 9) + 400 * np.sin(hours / 2), 0, 2000)},
    index=pd.date_range("2025-03-01", periods=len(hours), freq="h", tz="Europe/Madrid"),
)
plant = {
    "hydrogen_eur_kg": 6.5,
    "source": {"wind_kw": 2000, "wave_kw": 0},
    "electrolysers": [{"count": 8, "rated_kw": 200, "min_load": 0.15}],
}

env = gym.make("h2gym/Offshore3-v0", data=power, plant=plant)
fortnight = {"start": power.index[0], "hours": len(power)}
for name in ("rule", "mpc", "oracle"):
    metrics = h2gym.rollout(env, h2gym_baselines.make(name, env), 0, fortnight).metrics
    print(f"{name}: {metrics['h2_kg']:,.0f} kg, {metrics['starts_per_day']:.1f} starts a day")
