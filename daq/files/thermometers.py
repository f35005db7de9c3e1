"""Thermometer files, with their keys spelt as certificates spell them."""

import re
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.files.kinds import has_no_curve
from daq.files.numbers import parse_number, shown
from daq.files.settings import read_toml, validate
from daq.scale import FIXED_POINTS, SUBRANGES
from daq.thermometry import Certificate, Thermometer
from daq.thermometry.certificate import outline_problems

Table = dict[str, Any]

# Keys are compared in lower case, without punctuation.
_R_TPW = re.compile(r"r(tpw?|wtp|27316k?|0?01c?)(ohms?)?")
_COEFFICIENT = re.compile(r"([abcd])(\d{0,2})")
_CALIBRATION_KEYS = ("r_tpw_ohm", "subrange", "cvd", "fixed_points", "comparison_point", "water_point")
_W_AL = ("w660", "wal")
_CVD_KEYS = {"r0": "r0_ohm", "class": "tolerance_class", "α": "alpha", "δ": "delta", "β": "beta"}
_POINT_NAMES = {
    "eh2": "H2",
    "tpw": "H2O",
    "wtp": "H2O",
    "aluminum": "Al",
    **{point.substance: name for name, point in FIXED_POINTS.items() if " " not in point.substance},
    **{name.casefold().replace("_", ""): name for name in FIXED_POINTS},
}


def load_thermometer(path: str | Path) -> Thermometer:
    """Read a thermometer file. Raises BadInput with every problem in the file."""
    return thermometer_from(read_toml(Path(path)), Path(path))


def thermometer_from(data: Table, path: Path) -> Thermometer:
    """Do as `load_thermometer` does, with a file that is already parsed."""
    if has_no_curve(data):
        raise BadInput(
            f"{path}: it has results at points and no curve, so it converts nothing; "
            "give it to t90 certificate, or calibrate again without --no-fit"
        )
    speller = _Speller(data)
    problems = [f"{path}: {problem}" for problem in speller.problems]
    try:
        certificate = validate(speller.data, Certificate, path)
    except BadInput as error:
        problems = list(dict.fromkeys([*problems, *error.problems]))
        # The calibration itself may be whole, and then its values can be judged in the same pass.
        calibration = {key: speller.data[key] for key in _CALIBRATION_KEYS if key in speller.data}
        try:
            certificate = validate({"serial": "unknown", **calibration}, Certificate, path)
        except BadInput:
            raise BadInput(*problems) from None
    try:
        thermometer = Thermometer(certificate)
    except BadInput as error:
        problems += [f"{path}: {problem}" for problem in error.problems]
    if problems:
        raise BadInput(*problems)
    return thermometer


def point_name(text: str) -> str | None:
    """Return the fixed point that this symbol or substance names."""
    return _POINT_NAMES.get(_bare(text))


class _Speller:
    """A file's keys, with what a certificate calls a7 or Rtpw moved to where the model expects it."""

    def __init__(self, typed: Table) -> None:
        self.data: Table = {}
        self.problems: list[str] = []
        self._subranges: dict[int, Table] = {}
        self._points: Table = {}
        self._w_al: Any = None
        loose = {}
        for key, value in typed.items():
            bare = _bare(key)
            if bare == "r0" and isinstance(value, dict) and list(value) == ["01"]:  # TOML splits R0.01
                bare, value = "rtpw", value["01"]
            if _R_TPW.fullmatch(bare):
                self._put(self.data, "r_tpw_ohm", value, key)
            elif bare in ("subrange", "subranges") and isinstance(value, dict):
                for number, table in value.items():
                    self._subrange(number, table)
            elif found := re.fullmatch(r"subrange(\d+)", bare):
                self._subrange(found[1], value)
            elif bare == "fixedpoints" and isinstance(value, dict):
                for name, point in value.items():
                    self._put(self._points, point_name(name) or name, point, f"fixed_points.{name}")
            elif bare == "thermistor":
                self._put(self.data, "thermistor", value, key)
            elif bare == "cvd" and isinstance(value, dict):
                self._cvd(value)
            elif _COEFFICIENT.fullmatch(bare) or bare in (*_W_AL, "r0", "r0ohm"):
                loose[key] = value
            else:
                self._put(self.data, key, value, key)
        # Those whose digit names a sub-range go first: they say where c1 or d belongs.
        for key in sorted(loose, key=lambda key: not re.fullmatch(r"[ab]\d+", _bare(key))):
            self._loose(key, loose[key])
        self._finish()

    def _put(self, table: Table, name: str, value: Any, typed_as: str) -> None:
        if name in table and table[name] != value:
            self._refuse(typed_as, f"{name} is given twice, with different values; keep one")
        table[name] = value

    def _refuse(self, place: str, problem: str) -> None:
        self.problems.append(f"{shown(place)[1:-1]}: {problem}")

    def _cvd(self, typed: Table) -> None:
        table = self.data.setdefault("cvd", {})
        for key, value in typed.items():
            self._put(table, _CVD_KEYS.get(_bare(key), key), value, f"cvd.{key}")

    def _subrange(self, typed_number: str, typed: Any) -> None:
        number = int(typed_number) if re.fullmatch(r"[0-9]{1,2}", typed_number) else 0
        if number not in SUBRANGES or not isinstance(typed, dict):
            self._refuse(
                f"subrange.{typed_number}", "a sub-range is a table from [subrange.1] to [subrange.11]"
            )
            return
        self._subranges.setdefault(number, {})
        for key, value in typed.items():
            self._coefficient(number, key, value, f"subrange.{number}.{key}")

    def _coefficient(self, number: int, key: str, value: Any, place: str) -> None:
        bare, names = _bare(key), SUBRANGES[number].coefficients
        if _R_TPW.fullmatch(bare):
            self._put(self.data, "r_tpw_ohm", value, place)
        elif bare in _W_AL:
            self._w_al = value
        elif not (found := _COEFFICIENT.fullmatch(bare)) or bare in names:
            self._put(self._subranges[number], bare if found else key, value, place)
        elif _is_zero(value) and (found[1] not in names or found[2] not in ("", str(number))):
            pass  # a readout's unused slot
        elif found[2] in ("", str(number)):
            name = "c1" if number == 3 and found[1] == "c" else found[1]
            self._put(self._subranges[number], name, value, place)
        elif bare in ("c1", "c2", "c3", "c4", "c5") and number <= 3:
            self._put(self._subranges[number], bare, value, place)
        else:
            self._refuse(
                place,
                f"its digit names sub-range {found[2]}, but it stands in [subrange.{number}]; "
                "go by the certificate's temperature range, and drop the digit if the table is right",
            )

    def _loose(self, key: str, value: Any) -> None:
        bare = _bare(key)
        found = _COEFFICIENT.fullmatch(bare)
        if bare in _W_AL:
            self._w_al = value
        elif not found:
            self._refuse(
                key,
                "it may hold for 0 °C or for 0.01 °C, 10 mK apart; "
                "call it r_tpw_ohm if it is at the triple point, or put it in [cvd]",
            )
        elif len(owners := self._owners(found[1], found[2])) == 1:
            self._subranges.setdefault(owners[0], {})
            self._coefficient(owners[0], key, value, key)
        elif not _is_zero(value):
            self._refuse(
                key,
                "it does not say which sub-range it is for; put it in a table such as [subrange.8], "
                "or in [cvd] if it is a Callendar-Van Dusen coefficient",
            )

    def _owners(self, letter: str, digits: str) -> list[int]:
        if letter == "c" and digits in ("1", "2", "3", "4", "5"):
            owners = [n for n in self._subranges if letter + digits in SUBRANGES[n].coefficients]
            return owners or [n for n in self._subranges if n == 3 and digits == "3"]
        if digits:
            return [int(digits)] if int(digits) in SUBRANGES else []
        return [6] if letter == "d" and 6 in self._subranges else []

    def _finish(self) -> None:
        # W(Al) follows from a, b and c. As a fixed point it is held against them by `t90 check`.
        if self._w_al is not None and not _is_zero(self._w_al):
            aluminium = self._points.setdefault("Al", {})
            if isinstance(aluminium, dict) and not {"w", "rohm"} & set(map(_bare, aluminium)):
                self._points["Al"] = {**aluminium, "w": self._w_al}
        names = {n: list(filter(_COEFFICIENT.fullmatch, table)) for n, table in self._subranges.items()}
        self.problems += outline_problems(
            names, "r_tpw_ohm" in self.data, bool({"cvd", "thermistor"} & self.data.keys())
        )
        if self._subranges:
            self.data["subrange"] = {str(number): table for number, table in self._subranges.items()}
        if self._points:
            self.data["fixed_points"] = self._points


def _bare(key: str) -> str:
    return re.sub(r"[\s_().,°-]", "", key.casefold()) if key[-1:] not in "+-" else key


def _is_zero(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and (parse_number(value) if isinstance(value, str) else value) == 0
    except ValueError:
        return False
