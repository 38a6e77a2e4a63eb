"""The modes of a desalination plant, and a bound on what any sequence of them earns."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from h2gym.components.desalination import Desalination
from h2gym.modelling.records import Floats
from h2gym_baselines.controller import P, View
from h2gym_baselines.h2ocean.model import FORBIDDEN, Model, Store
from h2gym_baselines.h2ocean.oracle import BoundedOracle
from h2gym_baselines.solvers.linear import Programme, Term


class StageModel(Model):
    """Every unit is on or off, so each mode is one option."""

    def __init__(self, plant: Desalination) -> None:
        stages = list(plant.stages().values())
        kinds = [unit for stage in stages for unit in stage]
        super().__init__([u.count for u in kinds], [plant.start_eur_kw * u.rated_kw for u in kinds])
        self.mode_of = np.arange(len(self.counts))
        self.power_kw = self.counts @ [unit.rated_kw for unit in kinds]
        in_stage = np.repeat(np.eye(len(stages)), [len(stage) for stage in stages], axis=1)
        self.made_m3_h = in_stage @ (self.counts * [unit.flow_m3_h for unit in kinds]).T
        """By stage and mode."""
        self.drawn_m3_h = in_stage @ (self.counts * [unit.feed_m3_h for unit in kinds]).T


def tank_store(plant: Desalination, name: str) -> Store:
    return Store(name, getattr(plant, name).lowest, getattr(plant, name).highest)


class StageOracle(BoundedOracle[P]):
    """The bound lets each step be a mixture of the modes that its power allows."""

    @abstractmethod
    def model(self) -> StageModel: ...

    def relaxation(self, available_kw: Floats, state: View, credit_eur: Floats) -> Programme:
        model, steps, lp = self._model, len(available_kw), Programme()
        options = model.options(available_kw, self.plant.step_h)
        allowed = options.gain_eur > -FORBIDDEN
        share = lp.variables(allowed.shape, high=allowed, gain=options.gain_eur * allowed)

        def mixed(by_mode: ArrayLike) -> list[Term]:
            return list(zip((np.asarray(by_mode) * allowed).T, share.T, strict=True))

        lp.constrain(mixed(1), 1, 1)
        for k, level in enumerate(self.add_levels(lp, steps, state, credit_eur)):
            change = options.change[..., k]
            terms = [*mixed(change), (1, level[:-1]), (-1, level[1:])]
            for sign, eur in ((1, options.short_eur[..., k]), (-1, options.excess_eur[..., k])):
                if eur.min() < FORBIDDEN:
                    clipped = lp.variables(steps, gain=-eur.min(axis=1))
                    most = np.maximum(-sign * change, 0) * (eur < FORBIDDEN)
                    lp.constrain([*mixed(most), (-1, clipped)], low=0)
                    terms.append((sign, clipped))
            lp.constrain(terms, 0, 0)

        running = model.counts[model.mode(state["on"])]
        for group, size in enumerate(model.sizes):
            for rank in range(size):
                on = lp.variables(steps + 1, high=1)
                lp.low[on[0]] = lp.high[on[0]] = running[group] > rank
                lp.constrain([*mixed(model.counts[:, group] > rank), (-1, on[1:])], 0, 0)
                started = lp.variables(steps, gain=-model.start_eur[group])
                lp.constrain([(1, started), (-1, on[1:]), (1, on[:-1])], low=0)
        return lp
