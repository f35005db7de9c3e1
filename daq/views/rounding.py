"""A temperature and its uncertainty as text, rounded as the GUM asks (JCGM 100:2008, 7.2.6)."""

_DECIMALS_WITHOUT_U = 4
_MOST_DECIMALS = 7


def decimals(expanded_u_mk: float | None) -> int:
    """Return the decimal places of a temperature in °C or K that end where two digits of U do."""
    if not expanded_u_mk:
        return _DECIMALS_WITHOUT_U
    return min(max(_places(expanded_u_mk) + 3, 0), _MOST_DECIMALS)


def temperature_text(t90: float, expanded_u_mk: float | None) -> str:
    """Write a temperature without its unit, so that it serves °C and K alike: "24.6127"."""
    return f"{t90:z.{decimals(expanded_u_mk)}f}"


def uncertainty_text(u_mk: float) -> str:
    """Write two significant digits down to 0.1 µK, without the unit: "0.42", "1.3", "120"."""
    if not u_mk:
        return "0"
    places = min(_places(u_mk), _MOST_DECIMALS - 3)
    return f"{round(u_mk, places):z.{max(places, 0)}f}"


def difference_text(difference_mk: float, expanded_u_mk: float | None) -> str:
    """Write a difference with its sign and no unit, to the place where two digits of U end: "+12.3"."""
    return f"{difference_mk:+z.{max(decimals(expanded_u_mk) - 3, 0)}f}"


def result_text(t90_c: float, expanded_u_mk: float | None) -> str:
    """Write a temperature with its U and their units: "24.6127 °C ± 1.3 mK"."""
    text = f"{temperature_text(t90_c, expanded_u_mk)} °C"
    return f"{text} ± {uncertainty_text(expanded_u_mk)} mK" if expanded_u_mk else text


def _places(value: float) -> int:
    # The exponent is taken after rounding, since 0.996 becomes 1.0.
    return 1 - int(f"{value:.1e}".partition("e")[2])
