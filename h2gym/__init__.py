"""Published hydrogen microgrids as Gymnasium environments. Importing it registers them."""

from h2gym.episode import Rollout, rollout
from h2gym.errors import ActionError, DataError, DataWarning, H2GymError, PlantError
from h2gym.readers import read_series
from h2gym.tasks import TASKS, get_task, register_all

__all__ = [
    "TASKS",
    "ActionError",
    "DataError",
    "DataWarning",
    "H2GymError",
    "PlantError",
    "Rollout",
    "get_task",
    "read_series",
    "rollout",
]

register_all()
