"""Registers for tests and benchmarks."""

from datetime import UTC, datetime, timedelta

from rigs.support import ROOT

R_TPW_OHM = 25.512345
OHM_PER_MK = R_TPW_OHM * 3.98853e-6  # dWr/dT at the water point is 3.98853e-3 per kelvin


def days_ago(days):
    return datetime.now(UTC).astimezone().date() - timedelta(days)


def sprt_text(shifts_mk=(), serial="0417", keys=""):
    """The example SPRT, with a water point for each item of {days ago: shift}."""
    text = (ROOT / "config/sprt.toml").read_text(encoding="utf-8").replace("EXAMPLE-SPRT", serial)
    points = [
        f"{{ time = {days_ago(days)}, r_ohm = {R_TPW_OHM + mk * OHM_PER_MK!r}, expanded_u_mk = 0.3 }}"
        for days, mk in dict(shifts_mk).items()
    ]
    return f"{keys}\nwater_point = [{', '.join(points)}]\n{text}"


def large_register(count):
    """So many resistors, with ten calibrations each."""

    def calibration(n, year):
        return [
            f"calibrated = {year}-01-15",
            f"expires = {year + 100}-01-15",
            f"r_ohm = {25 + 1e-6 * (year - 2000) + 1e-7 * (n * year % 7):.7f}",
            "expanded_u_ppm = 0.5",
            f'certificate_number = "EL-{year}-{n:05}"',
            'calibrated_by = "The national metrology institute"',
        ]

    lines = []
    for n in range(count):
        lines += [f"[resistors.RS-{n}]", "predict = true", *calibration(n, 2025)]
        for year in range(2016, 2025):
            lines += [f"[[resistors.RS-{n}.earlier]]", *calibration(n, year)]
    return "\n".join(lines)
