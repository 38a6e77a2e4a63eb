"""A PEM electrolyser and its compressor (Serna 2018, eq. 15-25)."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from h2gym.modelling.config import Config, NonNegative, Positive
from h2gym.modelling.records import physics
from h2gym.plant import MAX_UNITS

GAS_J_MOL_K = 8.314
FARADAY_C_MOL = 96485.0
HYDROGEN_KG_MOL = 2.016e-3

LiquidWater = Annotated[float, Field(ge=273, le=473)]
ActivationEnergy = Annotated[float, Field(ge=0, le=2e5)]


class PemSections(Config):
    """Identical sections, each modelled as one cell that carries the whole current."""

    count: Annotated[int, Field(ge=1, le=MAX_UNITS)] = 4
    """How many sections there are."""
    current_a: Positive = 55000.0
    """Current at full load."""
    current_density_a_m2: Positive = 10000.0
    """Current density at full load."""
    min_load: Annotated[float, Field(gt=0, le=1)] = 0.2
    """Lowest share of the full current (assumed; 1 gives the published on/off sections)."""
    temperature_k: LiquidWater = 293.0
    """Temperature of the cell."""
    reference_temperature_k: LiquidWater = 320.0
    """Temperature at which the next two values hold."""
    exchange_current_a_m2: Positive = 1e-3
    """Exchange current density of the anode (assumed)."""
    conductivity_s_m: Positive = 10.0
    """Conductivity of the membrane (printed as 10,000)."""
    anode_activation_j_mol: ActivationEnergy = 53990.06
    """Activation energy of the anode's reaction."""
    membrane_activation_j_mol: ActivationEnergy = 18912.42
    """Activation energy of proton transport."""
    membrane_m: NonNegative = 2e-4
    """Thickness of the membrane."""
    transfer_coefficient: Annotated[float, Field(gt=0, le=1)] = 0.5
    """Charge transfer coefficient of the anode."""
    water_m3_kg: NonNegative = 0.0089
    """Demineralised water used for each kg of hydrogen."""

    @model_validator(mode="after")
    def _activation_is_a_loss(self) -> Self:
        if self.activation_v + self.tafel_v * math.log(self.min_load) < 0:
            raise ValueError(
                f"exchange_current_a_m2 = {self.exchange_current_a_m2} is above the current "
                "density at min_load, where the Tafel equation does not hold"
            )
        return self

    def _arrhenius(self, activation_j_mol: float) -> float:
        warmer = 1 / self.reference_temperature_k - 1 / self.temperature_k
        return math.exp(activation_j_mol / GAS_J_MOL_K * warmer)

    @property
    def reversible_v(self) -> float:
        t = self.temperature_k
        return 1.5184 - 1.5421e-3 * t + 9.523e-5 * t * math.log(t) + 9.84e-8 * t**2

    @property
    def tafel_v(self) -> float:
        return GAS_J_MOL_K * self.temperature_k / (self.transfer_coefficient * 2 * FARADAY_C_MOL)

    @property
    def activation_v(self) -> float:
        """The anode's loss at full load."""
        exchange_a_m2 = self.exchange_current_a_m2 * self._arrhenius(self.anode_activation_j_mol)
        return self.tafel_v * math.log(self.current_density_a_m2 / exchange_a_m2)

    @property
    def ohmic_v(self) -> float:
        """The membrane's loss at full load."""
        conductivity_s_m = self.conductivity_s_m * self._arrhenius(self.membrane_activation_j_mol)
        return self.current_density_a_m2 * self.membrane_m / conductivity_s_m

    @property
    def rated_kw(self) -> float:
        return float(section_kw(self, 1.0))

    @property
    def rated_kg_h(self) -> float:
        return 3600 * self.current_a / (2 * FARADAY_C_MOL) * HYDROGEN_KG_MOL


@physics
def section_kw(sections: PemSections, load: Any) -> Any:
    """Power of one section at a share `load` of its current, above 0. It is convex in `load`."""
    activation_v = sections.activation_v + sections.tafel_v * np.log(load)
    cell_v = sections.reversible_v + activation_v + sections.ohmic_v * load
    return cell_v * load * sections.current_a * 1e-3


class Compressor(Config):
    """Adiabatic compression of all the hydrogen that is made."""

    inlet_bar: Positive = 1.0
    """Pressure that the sections deliver."""
    outlet_bar: Positive = 200.0
    """Pressure for transport."""
    heat_ratio: Annotated[float, Field(gt=1, le=2)] = 1.41
    """Ratio of hydrogen's specific heats."""
    inlet_m3_kg: Positive = 11.11
    """Specific volume at the inlet."""

    @model_validator(mode="after")
    def _compresses(self) -> Self:
        if self.outlet_bar < self.inlet_bar:
            raise ValueError(
                f"outlet_bar = {self.outlet_bar} must be at least inlet_bar = {self.inlet_bar}"
            )
        return self

    @property
    def work_kwh_kg(self) -> float:
        exponent = (self.heat_ratio - 1) / self.heat_ratio
        rise = math.pow(self.outlet_bar / self.inlet_bar, exponent) - 1
        return 1e5 * self.inlet_bar * self.inlet_m3_kg * rise / exponent / 3.6e6
