"""A calibrated thermometer: ratio to R to W to T90, with its uncertainty. Nothing here does I/O."""

from daq.thermometry.certificate import Certificate
from daq.thermometry.checks import Findings, check_thermometer
from daq.thermometry.converter import Converter
from daq.thermometry.settings import Accuracy, ConversionSettings, Resistor
from daq.thermometry.thermometer import Thermometer
from drivers.sample import Sample

__all__ = [
    "Accuracy",
    "Certificate",
    "ConversionSettings",
    "Converter",
    "Findings",
    "Resistor",
    "Sample",
    "Thermometer",
    "check_thermometer",
]
