"""An alkaline electrolyser whose specific consumption rises with its load."""

from typing import Annotated

from pydantic import Field

from h2gym.modelling.config import Config, NonNegative, Positive, Share
from h2gym.modelling.records import physics
from h2gym.plant import MAX_UNITS

KG_PER_NM3 = 0.08988


class AlkalineStack(Config):
    """One stack, or `count` identical ones. The defaults are the large unit of Serna 2018."""

    count: Annotated[int, Field(ge=1, le=MAX_UNITS)] = 1
    """How many identical units there are."""
    rated_kw: Positive
    """Power at full load."""
    min_load: Share = 0.2
    """Lowest capacity factor while running."""
    slope_kwh_nm3: NonNegative = 0.875
    """a in the specific consumption a * load + b."""
    offset_kwh_nm3: Positive = 3.525
    """b in the specific consumption a * load + b."""
    target_nm3_h: NonNegative | None = None
    """Output that miqp-mpc aims at. Left out, it is the output at full load."""
    output_weight: NonNegative = 1.0
    """Weight that the published MIQPs put on missing the target."""
    on_weight: NonNegative = 1.0
    """Weight that miqp-mpc puts on being off."""


@physics
def hydrogen_nm3_h(stack: AlkalineStack, load: float) -> float:
    """Output at capacity factor `load` (Serna 2018, eq. 27). Part load is the more efficient."""
    return stack.rated_kw * load / (stack.slope_kwh_nm3 * load + stack.offset_kwh_nm3)


def each_unit(stacks: tuple[AlkalineStack, ...]) -> tuple[AlkalineStack, ...]:
    """One entry for each unit, with its target filled in."""
    units: list[AlkalineStack] = []
    for stack in stacks:
        target = hydrogen_nm3_h(stack, 1.0) if stack.target_nm3_h is None else stack.target_nm3_h
        units += [stack.model_copy(update={"count": 1, "target_nm3_h": target})] * stack.count
    return tuple(units)
