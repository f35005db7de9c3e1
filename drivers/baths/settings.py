"""The keys of a plan's `[bath]` table. They are described in docs/reference/baths.md."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from drivers.settings import AddressText, FlowControl, InstrumentSettings, Parity

Unit = Literal["C", "F", "K"]
ModelName = Literal[
    "fluke-classic",
    "fluke-scpi",
    "julabo",
    "lauda",
    "huber",
    "eurotherm-modbus",
    "eurotherm-bisynch",
    "manual",
]
Celsius = Annotated[float, Field(ge=-273.15, le=2000)]

# These say how the bath is reached, and not what is done with it.
LINK_KEYS = {
    "address",
    "gpib_address",
    "timeout_s",
    "baud",
    "data_bits",
    "parity",
    "stop_bits",
    "flow_control",
}


class ControllerSettings(BaseModel):
    """A plan's `[bath]` table. A key left at None takes the model's own default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    model: ModelName
    min_c: Celsius
    max_c: Celsius
    park_c: Celsius
    unit: Unit | None = None  # for a bath that cannot be asked
    device_address: int = Field(1, ge=1, le=254)  # of a Eurotherm

    address: AddressText | None = None
    gpib_address: int | None = Field(None, ge=0, le=30)
    timeout_s: float | None = Field(None, gt=0, le=10)
    baud: int | None = Field(None, ge=50, le=4_000_000)
    data_bits: int | None = Field(None, ge=7, le=8)
    parity: Parity | None = None
    stop_bits: int | None = Field(None, ge=1, le=2)
    flow_control: FlowControl | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_c >= self.max_c:
            raise ValueError("min_c is not below max_c; swap them")
        if self.address is None and self.model != "manual":
            raise ValueError("address is missing; give the bath's serial port, or its host:port")
        if "device_address" in self.model_fields_set and not self.model.startswith("eurotherm"):
            raise ValueError("device_address is for a Eurotherm controller; remove it")
        if self.model == "eurotherm-bisynch" and self.device_address > 99:
            raise ValueError("device_address is over 99, the highest that EI-Bisynch has")
        return self

    def link_settings(self) -> InstrumentSettings:
        return InstrumentSettings(model=self.model, **self.model_dump(include=LINK_KEYS))
