"""Whether a model can do what the station file asks. No I/O."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from drivers.address import parse_address
from drivers.catalogue import MODELS
from drivers.links.link import Framing
from drivers.model import InputPlan, Model, plan_of
from drivers.settings import Input, InputSettings, InstrumentSettings
from drivers.system import is_pty
from drivers.trouble import Impossible

# A current heats platinum if it is past both: 1 mA in a Pt100 and 14 mA in a 0.25 Ω SPRT are ordinary.
_HEATING_MA, _HEATING_MW = 1.5, 0.3
_REFERENCE_MW = 1.0  # four times what the settings advised for a 1594A put into its references
_DAY_S = 86_400
_MODEL_KEYS = sorted({key for model in MODELS.values() for key in model.keys})
_ZERO_POWER_KEYS = [key for key in InputSettings.model_fields if key.startswith("zero_power_")]


def problems(settings: InstrumentSettings, inputs: Mapping[str, Input]) -> list[str]:
    """Return all that is impossible, as "key: cause; cure" or "channels.NAME.key: cause; cure"."""
    found = [*_link_problems(settings)]
    kind = MODELS[settings.model]
    for key in _MODEL_KEYS:
        if getattr(settings, key) is not None and key not in kind.keys:
            found.append(f"{key}: t90 has no such setting for the {kind.title}; remove this key")
    try:
        model = kind(settings)
    except Impossible as error:
        return [*found, str(error)]
    plans = {}
    for name, channel in inputs.items():
        try:
            plans[name] = plan_for(model, channel)
        except Impossible as error:
            found.append(f"channels.{name}.{error}")
    return [*found, *_clashes(model, plans)]


def relay_closures_per_day(
    settings: InstrumentSettings, inputs: Mapping[str, Input], intervals_s: Mapping[str, float]
) -> dict[str, int]:
    """Count each input's closures at most, but no relay that stays closed. `intervals_s` is by channel."""
    model = MODELS[settings.model](settings)
    uses: dict[str, float] = defaultdict(float)
    for name, channel in inputs.items():
        plan = plan_of(model, channel)
        if (closed_s := model.relay_s(plan)) is not None:
            switched = [plan.input, plan.reference] if plan.reference else [plan.input]
            settle_s = model.settle_s if channel.settings.settle_s is None else channel.settings.settle_s
            for relay in switched:
                uses[relay] += _DAY_S / max(intervals_s[name], len(switched) * (closed_s + settle_s))
    if not model.closes_for_each_reading:  # it closes again only after another input has had its turn
        uses = {relay: min(count, sum(uses.values()) - count) for relay, count in uses.items()}
    return {relay: round(count) for relay, count in uses.items() if round(count)}


def plan_for(model: Model, channel: Input) -> InputPlan:
    settings = channel.settings
    plan = plan_of(model, channel)
    if settings.reference_input is not None and plan.reference is None:
        raise Impossible(
            "reference_input", f"t90 cannot choose the {model.title}'s reference; remove this key"
        )
    if plan.reference == plan.input:
        raise Impossible("reference_input", "is the thermometer's own input; give the resistor's")
    if plan.reference and not model.can_switch(plan.input, plan.reference):
        raise Impossible("reference_input", _cannot_switch(model, plan.input, plan.reference))
    if settings.zero_power:
        model.raised_current_ma(plan)
    for key in _ZERO_POWER_KEYS:
        if key in settings.model_fields_set and "zero_power" not in settings.model_fields_set:
            raise Impossible(key, "has no effect by itself; add zero_power = true")
    if not settings.allow_heating:
        _refuse_heating(plan, channel.max_ohm, channel.reference_ohm or plan.internal_ohm or 0)
    return plan


def _refuse_heating(plan: InputPlan, thermometer_ohm: float, reference_ohm: float) -> None:
    current_ma = plan.current_ma or 0
    if current_ma <= _HEATING_MA and not plan.is_thermistor:
        return
    if (power_mw := current_ma**2 * thermometer_ohm / 1000) > _HEATING_MW:
        raise Impossible(
            "current_ma",
            f"{current_ma:g} mA would heat the thermometer with up to {power_mw:.2g} mW; "
            "use a lower current, or set allow_heating = true",
        )
    if (power_mw := current_ma**2 * reference_ohm / 1000) > _REFERENCE_MW:
        raise Impossible(
            "current_ma",
            f"{current_ma:g} mA would heat the {reference_ohm:g} Ω reference resistor with {power_mw:.2g} "
            "mW; use a smaller reference or a lower current, or set allow_heating = true",
        )


def _link_problems(settings: InstrumentSettings) -> Iterator[str]:
    kind, model = parse_address(settings.address).kind, MODELS[settings.model]
    is_serial = kind == "serial" or settings.address.upper().startswith("ASRL")
    if settings.gpib_address is not None:
        if kind == "visa" or settings.visa_library:
            yield "gpib_address: is for a Prologix adapter, which t90 does not reach by VISA; remove it"
    elif settings.address.upper().startswith("PRLGX"):
        yield "gpib_address: is missing; give the instrument's address on the adapter's bus"
    elif is_serial and not (settings.baud or model.framing.baud or is_pty(settings.address)):
        yield f"baud: t90 knows no factory setting for the {model.title}; give the one on its panel"
    for key in Framing._fields:
        if getattr(settings, key) is not None and not is_serial:
            yield f"{key}: is for a serial port, and the address is not one; remove this key"


def _clashes(model: Model, plans: Mapping[str, InputPlan]) -> Iterator[str]:
    owners: dict[str, str] = {}
    for name, plan in plans.items():
        if (owner := owners.setdefault(plan.input, name)) != name:
            yield f"channels.{name}.input: channel {owner} is on input {plan.input} too; give each its own"
        elif other := next(
            (o for o in owners if o != plan.input and not model.can_switch(o, plan.input)), None
        ):
            yield f"channels.{name}.input: {_cannot_switch(model, other, plan.input)}"
    for name, plan in plans.items():
        if plan.reference in owners:
            yield (
                f"channels.{name}.reference_input: channel {owners[plan.reference]}'s thermometer is on "
                f"input {plan.reference}; give the resistor's input"
            )


def _cannot_switch(model: Model, one: str, other: str) -> str:
    return f"the {model.title} cannot switch between inputs {one} and {other}; put both on a scanner"
