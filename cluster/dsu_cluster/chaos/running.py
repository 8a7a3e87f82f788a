"""One run from end to end: start a cluster, break it under load, heal it, and check."""

import asyncio
import dataclasses
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TextIO

from dsu_cluster.local import ClusterError
from dsu_proto.errors import DsuError

from .checks import check
from .history import Fault, History
from .inspection import inspect
from .report import Report, summarize
from .schedule import Schedule
from .settings import Settings
from .testbed import Testbed
from .workload import Workload

_THREADS = 64  # One for each blocking client that can be waiting.
_FIRST_WRITE_SECONDS = 60.0


def run(
    settings: Settings,
    history_file: TextIO | None = None,
    on_fault: Callable[[Fault], None] = lambda fault: None,
) -> Report:
    """Works in a temporary folder, which is kept only if something went wrong."""
    folder = Path(tempfile.mkdtemp(prefix="dsu-chaos-"))
    try:
        with Testbed(folder, postgres=settings.journal == "postgres") as bed:
            history = History()
            schedule = Schedule(bed, history, on_fault)
            problems = asyncio.run(_exercise(bed, history, schedule, settings))
            problems += inspect(bed)
    except KeyboardInterrupt:
        shutil.rmtree(folder)
        raise
    report = summarize(history, check(history.calls) + problems, settings.seed, settings.journal)
    header = {"seed": settings.seed, "journal": settings.journal}
    if history_file:
        history.write(history_file, **header)
    if report.passed:
        shutil.rmtree(folder)
        return report
    with (folder / "history.jsonl").open("w") as kept:
        history.write(kept, **header)
    return dataclasses.replace(report, folder=str(folder))


async def _exercise(
    bed: Testbed, history: History, schedule: Schedule, settings: Settings
) -> list[str]:
    """Returns the problems that the history cannot show."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
    workload = Workload(history, settings.seed, bed.routers, bed.cluster.addresses)
    traffic = asyncio.create_task(workload.run())
    traffic.add_done_callback(lambda _: schedule.stop())
    trouble = f"no write was acknowledged in the first {_FIRST_WRITE_SECONDS:g} s"
    try:
        await asyncio.wait_for(workload.flowing.wait(), _FIRST_WRITE_SECONDS)
        await asyncio.to_thread(schedule.run, settings)
        workload.finish()
        trouble = f"calls were still unanswered {settings.recovery_seconds:g} s after healing"
        await asyncio.wait_for(asyncio.shield(traffic), settings.recovery_seconds)
    except TimeoutError:
        errors = [f"; last, {call.result}" for call in history.calls if call.outcome != "answered"]
        return [trouble + "".join(errors[-1:])]
    except (ClusterError, DsuError) as error:
        return [f"a fault could not be healed: {error}"]
    finally:
        schedule.stop()
        traffic.cancel()
        await asyncio.wait([traffic])
    return []
