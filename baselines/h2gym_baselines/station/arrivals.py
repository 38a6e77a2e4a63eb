"""The electric vehicles' demand as a Markov chain over the hours of a day."""

import numpy as np

from h2gym.components.vehicles import DAY_S, Vehicles
from h2gym.modelling.records import Floats

_DAYS = 4000


def demand_chain(vehicles: Vehicles, outcomes: int) -> tuple[Floats, Floats]:
    """Typical kW by hour and outcome, and the chances of the next hour's outcomes.

    Fitted to days drawn from the plant's parameters. An outcome that never occurs has the
    power of one that does, and comes after it.
    """
    power_kw = _sample_days(vehicles)
    typical_kw, labels = zip(*(_cluster(hour, outcomes) for hour in power_kw.T), strict=True)
    in_order = np.transpose(labels).ravel()
    counts = np.zeros((24, outcomes, outcomes))
    np.add.at(counts, (np.arange(len(in_order)) % 24, in_order, np.roll(in_order, -1)), 1)
    return np.array(typical_kw), counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)


def _sample_days(vehicles: Vehicles) -> Floats:
    # The legacy generator's stream is frozen, so the chain is the same in every NumPy.
    random, power_kw = np.random.RandomState(0), np.zeros((_DAYS, 24))
    for usual_s, stay_s, kw, _ in vehicles.visits[1 : 1 + len(vehicles.electric)]:
        comes = random.rand(_DAYS, 1) < vehicles.probability
        arrival_s = usual_s + 3600 * vehicles.jitter_hours * random.uniform(-1, 1, (_DAYS, 1))
        for later in (-1, 0, 1, 2):
            present_s = np.clip(later * DAY_S + 3600 * np.arange(25) - arrival_s, 0, stay_s)
            power_kw += np.roll(comes * kw * np.diff(present_s) / 3600, later, axis=0)
    return power_kw


def _cluster(values: Floats, count: int) -> tuple[Floats, np.ndarray]:
    """Lloyd's algorithm from even spacing, which keeps the rare high demands apart."""
    centres = np.linspace(values.min(), values.max(), count)
    for _ in range(8):
        labels = np.searchsorted((centres[1:] + centres[:-1]) / 2, values)
        sizes = np.bincount(labels, minlength=count)
        means = np.bincount(labels, values, count) / np.maximum(sizes, 1)
        centres = np.sort(np.where(sizes > 0, means, centres))
    used, labels = np.unique(labels, return_inverse=True)
    return np.pad(means[used], (0, count - len(used)), mode="edge"), labels
