"""What the three plants of the H2OCEAN platform share (Serna 2018, ch. 3)."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import pandas as pd
from pydantic import Field

from h2gym.components.sources import OFFSHORE_NEED, OffshoreSource
from h2gym.plant import Plant
from h2gym.quantities import Need

ROUNDING = 1e-9
"""A flow in kW or m³/h that passes its limit by no more than this still fits."""


class H2Ocean(Plant):
    """An off-grid plant on wind and waves, with ten-minute steps."""

    step_s: Annotated[int, Field(ge=1, le=3600)] = 600
    """Length of a step in seconds. It must divide an hour."""
    episode_hours: Annotated[int, Field(ge=1)] = 48
    """Length of an episode (assumed)."""
    forecast_hours: Annotated[int, Field(ge=2, le=48)] = 6
    """Hours in the observed forecast, the current one included (assumed)."""
    source: OffshoreSource
    """The generators (assumed). Data with an available_kw column is used as it is."""

    needs: ClassVar[tuple[Need, ...]] = (OFFSHORE_NEED,)

    def wind_height_m(self) -> float:
        return self.source.hub_height_m

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        return {"available_kw": self.source.available_kw(frame)}
