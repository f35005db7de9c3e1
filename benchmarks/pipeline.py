"""For `benchmarks.service`: t90 from the sample on, as fast as the broker acknowledges."""

import asyncio
import random
import sys
import time
from pathlib import Path

from daq.log.writer import Log
from daq.mqtt.publisher import Publisher
from daq.service.channel import Channel
from daq.station.loader import load_station
from drivers.sample import Sample

LEAD = 400  # readings that are logged and not yet acknowledged


async def main(path):
    station = load_station(Path(path))
    log = Log(station.name, station.log)
    publisher = Publisher(station.name, station.mqtt, log)
    log.on_release = publisher.offer
    await log.open(["bath"])
    channel, stream = Channel(station.channels["bath"], log, False, time.time()), log.streams["bath"]
    await channel.monitor.rebuild()
    async with asyncio.TaskGroup() as group:
        group.create_task(log.run())
        group.create_task(publisher.run())
        while True:
            while stream.seq - stream.acknowledged < LEAD:
                sample = Sample(
                    time.time(), r_ohm=round(random.gauss(28, 1e-5), 9), current_ma=1.0, resolution=1e-9
                )
                channel.monitor.feed(channel.take(sample, instrument_connected=True), channel.recorded)
            await asyncio.sleep(0.01)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
