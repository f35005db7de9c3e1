"""The simulator of each model."""

from collections.abc import Mapping

from drivers.simulators import (
    additel,
    asl,
    asl_f250,
    fluke,
    generic,
    isotech,
    keithley,
    keithley_2001,
    keysight,
    lake_shore_monitors,
    readouts,
    scanning,
    tti_22,
)
from drivers.simulators.device import Device

DEVICES: Mapping[str, type[Device]] = {
    "microk": isotech.MicroK,
    "millik": isotech.MilliK,
    "f18": asl.F18,
    "f700": asl.F700,
    **dict.fromkeys(("1594a", "1595a"), scanning.SuperThermometer),
    "1590": scanning.Hart1590,
    "1560": readouts.BlackStack,
    "1529": scanning.Hart1529,
    "1502a": readouts.Hart1502A,
    "372": readouts.LakeShore372,
    "218": lake_shore_monitors.LakeShore218,
    **dict.fromkeys(("224", "336"), lake_shore_monitors.LakeShore224),
    "286": additel.Additel286,
    **dict.fromkeys(("tti22", "mkt50"), tti_22.Tti22),
    **dict.fromkeys(("f250", "ctr5000"), asl_f250.F250),
    **dict.fromkeys(("34401a", "34420a", "34460a", "34461a", "34465a", "34470a"), keysight.Keysight),
    "3458a": keysight.Hp3458A,
    **dict.fromkeys(("34970a", "34972a", "daq970a"), keysight.KeysightScanner),
    **dict.fromkeys(("2001", "2002"), keithley_2001.Keithley2001),
    **dict.fromkeys(("2000", "2010", "2700", "2701"), keithley.Keithley2000),
    **dict.fromkeys(("dmm6500", "daq6510", "dmm7510"), keithley.KeithleyTouch),
    "8508a": fluke.Fluke8508A,
    "8588a": fluke.Fluke8588A,
    "generic": generic.Described,
}
