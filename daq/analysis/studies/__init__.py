"""Studies that measure what a budget asks for, from the places that one thermometer has visited.

Each study is one JSON object, whose keys are described in docs/reference/report.md.
"""

from collections.abc import Sequence

from daq.analysis.studies.baths import bath_surveys
from daq.analysis.studies.cells import cell_comparisons
from daq.analysis.studies.immersion import immersion_profiles
from daq.analysis.studies.stays import Stay
from daq.monitors.findings import Json


def studies_of(stays: Sequence[Stay]) -> list[Json]:
    """Find every study in the stays of one channel."""
    return [*immersion_profiles(stays), *cell_comparisons(stays), *bath_surveys(stays)]
