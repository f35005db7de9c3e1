"""`t90 scale`: the ITS-90 and its relatives as a calculator."""

import math
import re
from typing import Annotated, Literal

import typer

from daq import scale
from daq.cli.options import positive_number
from daq.files.numbers import parse_number, shown
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.relatives import GAISER_LIMITS_K
from daq.views.metrology import records_text

command = typer.Typer(
    help="Compute with the ITS-90 and its relatives.", no_args_is_help=True, rich_markup_mode=None
)
_MINUS_IS_A_SIGN = {"ignore_unknown_options": True}


def _kelvin(text: str) -> float:
    found = re.fullmatch(r"(?i)(.+?) ?°?([kc])", text.strip())
    try:
        if found:
            # Rounded, or 0.01 °C falls just below the water point, where another function holds.
            return round(parse_number(found[1]) + (ZERO_CELSIUS_K if found[2] in "cC" else 0.0), 10)
    except ValueError:
        pass
    raise typer.BadParameter(
        f"{shown(text)} is not a temperature with its unit; write it like 300K or -38.8C"
    )


def _gas_point(text: str) -> tuple[float, float]:
    temperature, _, pressure = text.partition("=")
    return _kelvin(temperature), positive_number(pressure)


Temperatures = Annotated[
    list[float], typer.Argument(parser=_kelvin, metavar="T90...", help="With its unit: 300K, -38.8C.")
]
Pressures = Annotated[list[float], typer.Argument(parser=positive_number, metavar="PASCALS...")]
Isotope = Annotated[int, typer.Option(min=3, max=4, help="Of helium.")]
Json = Annotated[bool, typer.Option("--json", help="One JSON object to a line.")]


def _both(t90_k: float) -> dict[str, float]:
    return {"t90_k": round(t90_k, 7), "t90_c": round(t90_k - ZERO_CELSIUS_K, 7) + 0.0}


@command.command()
def points(as_json: Json = False) -> None:
    """The defining fixed points, with their coefficients of depth and pressure."""
    print(records_text([{**p._asdict(), "t90_c": p.t90_c} for p in scale.FIXED_POINTS.values()], as_json))


@command.command(context_settings=_MINUS_IS_A_SIGN)
def wr(temperatures: Temperatures, as_json: Json = False) -> None:
    """The reference function and its slope (equations 9a and 10a)."""
    records = [
        {
            **_both(t90_k),
            "wr": round(scale.reference_wr(t90_k), 11),
            "slope_per_k": round(scale.reference_slope_per_k(t90_k), 11),
        }
        for t90_k in temperatures
    ]
    print(records_text(records, as_json))


@command.command()
def inverse(
    ratios: Annotated[list[float], typer.Argument(parser=positive_number, metavar="WR...")],
    approximate: Annotated[bool, typer.Option("--approximate", help="By equations 9b and 10b.")] = False,
    as_json: Json = False,
) -> None:
    """T90 for a value of the reference function."""
    records = [{"wr": wr, **_both(scale.reference_t90_k(wr, approximate=approximate))} for wr in ratios]
    print(records_text(records, as_json))


@command.command(context_settings=_MINUS_IS_A_SIGN)
def thermodynamic(
    temperatures: Temperatures,
    wide: Annotated[
        bool, typer.Option("--wide", help="The 2011 function from 288.418 K up, as for any value past 335 K.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Thermodynamic temperature, with the standard uncertainty of T − T90 (Gaiser et al., 2022)."""
    wide = wide or max(temperatures) > GAISER_LIMITS_K[1]
    records = []
    for t90_k in temperatures:
        difference_mk, u_mk = scale.t_minus_t90_mk(t90_k, wide=wide)
        records.append(
            {
                **_both(t90_k),
                "t_k": round(t90_k + 1e-3 * difference_mk, 7),
                "t_minus_t90_mk": round(difference_mk, 4),
                "u_mk": None if math.isnan(u_mk) else round(u_mk, 3),
                "function": "2011" if math.isnan(u_mk) else "2022",
            }
        )
    print(records_text(records, as_json))


@command.command(context_settings=_MINUS_IS_A_SIGN)
def t68(temperatures: Temperatures, as_json: Json = False) -> None:
    """The temperature on the IPTS-68."""
    records = [
        {
            **_both(t90_k),
            "t68_c": round(t90_k - 1e-3 * mk - ZERO_CELSIUS_K, 5),
            "t90_minus_t68_mk": round(mk, 2),
        }
        for t90_k, mk in zip(temperatures, map(scale.t90_minus_t68_mk, temperatures), strict=True)
    ]
    print(records_text(records, as_json))


@command.command(context_settings=_MINUS_IS_A_SIGN)
def its20xx(temperatures: Temperatures, as_json: Json = False) -> None:
    """The temperature on Hill's ITS-20XX, which is a proposal and not an adopted scale."""
    records = [{**_both(t), "t20xx_proposed_k": round(scale.t20xx_k(t), 6)} for t in temperatures]
    print(records_text(records, as_json))


@command.command()
def helium(pressures: Pressures, isotope: Isotope = 4, as_json: Json = False) -> None:
    """T90 from the vapour pressure of helium (equation 3)."""
    print(
        records_text(
            [{"pressure_pa": p, **_both(scale.helium_t90_k(p, isotope))} for p in pressures], as_json
        )
    )


@command.command()
def hydrogen(pressures: Pressures, as_json: Json = False) -> None:
    """T90 from the vapour pressure of equilibrium hydrogen, near 17 K or 20.3 K (equation 11)."""
    print(records_text([{"pressure_pa": p, **_both(scale.hydrogen_t90_k(p))} for p in pressures], as_json))


@command.command()
def gas(
    pressures: Pressures,
    point: Annotated[list[str], typer.Option(metavar="T90=PASCALS", help="Three times, like 4.5K=5990.")],
    isotope: Isotope = 4,
    density_mol_per_m3: Annotated[
        float | None, typer.Option(parser=positive_number, metavar="N/V", help="For equation 5.")
    ] = None,
    as_json: Json = False,
) -> None:
    """T90 from a constant-volume gas thermometer (equations 4 to 6)."""
    thermometer = scale.GasThermometer(list(map(_gas_point, point)), isotope, density_mol_per_m3)
    print(records_text([{"pressure_pa": p, **_both(thermometer.t90_k(p))} for p in pressures], as_json))


@command.command()
def planck(
    ratios: Annotated[list[float], typer.Argument(parser=positive_number, metavar="RATIO...")],
    wavelength_nm: Annotated[float, typer.Option(parser=positive_number, metavar="NM", help="In vacuum.")],
    reference: Annotated[Literal["Ag", "Au", "Cu"], typer.Option(case_sensitive=False)],
    as_json: Json = False,
) -> None:
    """T90 from the ratio of spectral radiances to a fixed-point blackbody (equation 15)."""
    records = [
        {"radiance_ratio": ratio, **_both(scale.planck_t90_k(ratio, 1e-9 * wavelength_nm, reference))}
        for ratio in ratios
    ]
    print(records_text(records, as_json))
