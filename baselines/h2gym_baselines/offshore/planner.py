"""The choice between the fleet's two planners, which `mpc` and `oracle` share."""

import math

from h2gym.plants.offshore import Offshore
from h2gym_baselines.controller import Controller
from h2gym_baselines.offshore.groups import Groups
from h2gym_baselines.offshore.milp import FleetMilp
from h2gym_baselines.offshore.shortest_path import MAX_STATES, ShortestPath


def planner_for(groups: Groups, owner: Controller[Offshore]) -> ShortestPath | FleetMilp:
    states = math.prod(int(size) + 1 for size in groups.sizes)
    return ShortestPath(groups) if states <= MAX_STATES else FleetMilp(groups, owner.solve)
