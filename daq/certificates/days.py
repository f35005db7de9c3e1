"""The days that a certificate names, in the job's time zone."""

from datetime import date, datetime, time
from itertools import pairwise
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.job import Job
from daq.thermometry.record import CalibrationRecord


class Days(NamedTuple):
    received: date | None
    start: date | None
    end: date | None
    issued: date


def days_of(record: CalibrationRecord | None, job: Job, today: date) -> Days:
    start, end = _period(record, job)
    stated = {"received": job.received, "start": start, "end": end, "issued": job.issued}
    for (earlier, first), (later, second) in pairwise((name, day) for name, day in stated.items() if day):
        if first > second:
            raise BadInput(f"{later} ({second}) is before {earlier} ({first}); check the job's dates")
    return Days(job.received, start, end, job.issued or today)


def _period(record: CalibrationRecord | None, job: Job) -> tuple[date | None, date | None]:
    if not (record and record.start and record.end):
        return job.start or job.end, job.end or job.start
    ends = zip((record.start, record.end), record.zoned or (None, None), strict=True)
    first, last = sorted(day_of(moment, job, zoned) for moment, zoned in ends)
    start, end = job.start or first, job.end or last
    if start > first or end < last:
        raise BadInput(
            f"the job's start and end leave out some of the points, which are from {first} to {last}; "
            "remove those keys"
        )
    return start, end


def day_of(moment: datetime, job: Job, zoned: bool | None = None) -> date:
    """Give a time's day. One that was typed with no zone keeps its own.

    Where a file does not say which it was, midnight UTC is taken for a date that had no time.
    """
    if zoned is None:
        zoned = moment.time() != time()
    return job.day_of(moment) if zoned else moment.date()
