"""The digits of a result and of its uncertainty (JCGM 100:2008, 7.2.6)."""

from decimal import ROUND_CEILING, Decimal


def rounded_up(uncertainty: float, digits: int = 2) -> Decimal:
    """Round an uncertainty up, disregarding what the arithmetic of floats has added."""
    value = Decimal(f"{uncertainty:.9e}")
    for _ in range(2):  # 9.96 becomes 10.0, and then 10
        value = value.quantize(Decimal(1).scaleb(value.adjusted() + 1 - digits), ROUND_CEILING)
    return value if uncertainty else Decimal(0)


def to_match(value: float, uncertainty: float) -> Decimal:
    """Round a value to the last digit of its rounded uncertainty."""
    return Decimal(f"{value:.14e}").quantize(rounded_up(uncertainty)) + 0
