"""Every value that `model` can take."""

import difflib
from collections.abc import Mapping

from drivers.bridges import (
    additel,
    asl,
    asl_f250,
    black_stack,
    fluke_1594a,
    hart,
    isotech,
    lake_shore,
    lake_shore_monitors,
    tti_22,
)
from drivers.meters import fluke, hp_3458a, keithley, keithley_2001, keysight
from drivers.meters.generic import Generic
from drivers.model import Model

MODELS: Mapping[str, type[Model]] = {
    "microk": isotech.MicroK,
    "millik": isotech.MilliK,
    "f18": asl.F18,
    "f700": asl.F700,
    "1594a": fluke_1594a.SuperThermometer,
    "1595a": fluke_1594a.SuperThermometer,
    "1590": hart.Hart1590,
    "1560": black_stack.BlackStack,
    "1529": hart.Hart1529,
    "1502a": hart.Hart1502A,
    "372": lake_shore.LakeShore372,
    "218": lake_shore_monitors.LakeShore218,
    "224": lake_shore_monitors.LakeShore224,
    "336": lake_shore_monitors.LakeShore336,
    "286": additel.Additel286,
    "tti22": tti_22.Tti22,
    "mkt50": tti_22.Mkt50,
    "f250": asl_f250.F250,
    "ctr5000": asl_f250.Ctr5000,
    "34401a": keysight.Hp34401A,
    "34420a": keysight.Hp34420A,
    "34460a": keysight.Keysight34461A,
    "34461a": keysight.Keysight34461A,
    "34465a": keysight.Keysight34465A,
    "34470a": keysight.Keysight34465A,
    "3458a": hp_3458a.Hp3458A,
    "34970a": keysight.Keysight34970A,
    "34972a": keysight.Keysight34970A,
    "daq970a": keysight.KeysightDaq970A,
    "2000": keithley.Keithley2000,
    "2001": keithley_2001.Keithley2001,
    "2002": keithley_2001.Keithley2002,
    "2010": keithley.Keithley2010,
    "2700": keithley.Keithley2700,
    "2701": keithley.Keithley2701,
    "dmm6500": keithley.KeithleyDmm6500,
    "daq6510": keithley.KeithleyDaq6510,
    "dmm7510": keithley.KeithleyDmm7510,
    "8508a": fluke.Fluke8508A,
    "8588a": fluke.Fluke8588A,
    "generic": Generic,
}


def known_model(value: object) -> str:
    name = str(value).strip().lower()
    for known in MODELS:
        if _bare(known) == _bare(name):
            return known
    close = [known for known in MODELS if known in name] or difflib.get_close_matches(name, MODELS, 1)
    hint = f"did you mean {close[0]!r}? The" if close else "the"
    raise ValueError(f"there is no driver for {name!r}; {hint} models are {', '.join(MODELS)}")


def _bare(name: str) -> str:
    """Drop the marks that makers print in TTI-22 and MKT 50. Users type either, or none."""
    return name.replace(" ", "").replace("-", "")
