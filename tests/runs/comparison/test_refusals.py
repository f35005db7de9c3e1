"""The command against a bath on loopback: what it refuses, and what it still owes the bath then."""

import asyncio
import contextlib
import json
from subprocess import PIPE

import pytest

from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.record import new_record
from daq.runs.folder import Folder
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import BathPort
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from rigs.comparison_plans import BATH, write_plan
from rigs.stations import started
from rigs.support import T90

QUICK = {"interval_s": 0.1, "gap_s": 1, "patience_s": 2}


@contextlib.asynccontextmanager
async def killed_run(folder):
    """Give a bath at 60 °C, and the plan of a run that was killed there."""
    bath = SIMULATED_BATHS["fluke-classic"]()
    bath.turn_knob(60)
    server = TcpServer(lambda send, hang_up: BathPort(bath, Faults(), send, hang_up))
    await server.start()
    try:
        plan = load_plan(write_plan(folder, f'{BATH}\naddress = "{server.address}"', **QUICK))
        laboratory, record = BathLaboratory(plan), new_record(plan, False)
        record.bath, record.link = (await laboratory.bath.describe()).identity, {"address": server.address}
        await laboratory.close()
        with contextlib.closing(Folder(folder / "run", record, laboratory.log)) as kept:
            kept.hold()
            kept.saver()()
        yield bath, plan.path
    finally:
        await server.stop()


async def compare(plan, *options):
    with started(
        T90, "compare", plan, "--output", plan.parent / "run", *options, stdout=PIPE, stderr=PIPE
    ) as process:
        _, err = await asyncio.to_thread(process.communicate)
    return process.returncode, err


@pytest.mark.parametrize(("file", "text"), [("plan.toml", "near_k = 1\n"), ("station.toml", "broken")])
async def test_a_run_that_cannot_be_resumed_still_parks_its_bath(tmp_path, file, text):
    async with killed_run(tmp_path) as (bath, plan):
        (tmp_path / file).write_text(text + (tmp_path / file).read_text(encoding="utf-8"), encoding="utf-8")
        status, err = await compare(plan)
    assert (status, bath.setpoints_c) == (2, [30]) and "The bath is parked at 30 °C." in err
    assert json.loads((tmp_path / "run/run.json").read_bytes())["parking"] == "parked"


async def test_a_bath_that_another_run_holds_is_refused_and_not_parked(tmp_path):
    async with killed_run(tmp_path) as (bath, plan):
        other = tmp_path / "other.toml"
        other.write_text(plan.read_text(encoding="utf-8").replace("127.0.0.1", "localhost"), encoding="utf-8")
        holder = BathLaboratory(load_plan(other))
        holder.hold_bath()
        status, err = await compare(plan)
        await holder.close()
    assert (status, bath.setpoints_c) == (2, []) and "another t90 compare is driving this bath" in err
