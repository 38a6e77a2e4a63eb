"""What a plant costs to build, as a yearly sum."""

from typing import Annotated

from pydantic import Field

from h2gym.modelling.config import Config, NonNegative, Share


class Capital(Config):
    """It enters the levelised cost of hydrogen, and never the reward."""

    stack_eur_kw: NonNegative = 1295.0
    """Installed cost of the electrolysers (assumed)."""
    wind_eur_kw: NonNegative = 1400.0
    """Installed cost of wind power (assumed)."""
    pv_eur_kw: NonNegative = 700.0
    """Installed cost of PV (assumed)."""
    battery_eur_kwh: NonNegative = 300.0
    """Installed cost of the battery (assumed)."""
    tank_eur_kg: NonNegative = 500.0
    """Installed cost of the tank (assumed)."""
    upkeep_share: Share = 0.02
    """Upkeep in a year, as a share of the installed cost (assumed)."""
    discount_rate: Share = 0.07
    """Cost of capital in a year: 0.07 is 7 % (assumed)."""
    years: Annotated[float, Field(ge=1, le=200)] = 20.0
    """Time over which the installed cost is repaid (assumed)."""

    def yearly_share(self) -> float:
        """The annuity and the upkeep, as a share of the installed cost."""
        rate = self.discount_rate
        annuity = rate / (1 - (1 + rate) ** -self.years) if rate > 1e-9 else 1 / self.years
        return float(annuity + self.upkeep_share)
