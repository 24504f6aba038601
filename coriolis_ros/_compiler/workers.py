"""Fills the cache on several cores. Numba compiles under a lock, so each core takes a process.

A worker only ever saves time. Whatever it fails to leave in the cache is compiled on loading.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterable
from importlib import import_module

from llvmlite import binding

from .units import UNITS, Unit

_MOST_CORES = 4  # Each worker holds an LLVM of its own, and a first start has few large units.
_NEVER_CALLED = 1  # the address of a stage, in a process that runs no kernel


def fill_cache(wanted: Iterable[Unit]) -> None:
    """With these units and their stages."""
    units = set().union(*(unit.with_stages() for unit in wanted))
    missing = sorted(filter(Unit.awaits_caching, units), key=lambda unit: unit.size)
    # This process could not load a unit before its stages, so it leaves those to the workers.
    callers = [unit for unit in missing if unit.stages]
    leaves = [unit for unit in missing if not unit.stages]
    count = min(_cores(), _MOST_CORES, len(missing)) - 1
    is_embedded = "python" not in os.path.basename(sys.executable or "")
    if count < 1 or is_embedded:
        return
    feeders = [
        threading.Thread(target=_feed, args=(callers, leaves), daemon=True) for _ in range(count)
    ]
    for feeder in feeders:
        feeder.start()
    try:
        while unit := _largest(leaves):
            unit.load()
        for feeder in feeders:
            feeder.join()
    finally:
        callers.clear()
        leaves.clear()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _largest(units: list[Unit]) -> Unit | None:
    try:
        return units.pop()
    except IndexError:
        return None


def _feed(callers: list[Unit], leaves: list[Unit]) -> None:
    """Start a worker, and name a unit to it whenever it asks."""
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import work; work()"
    command = [sys.executable, "-c", program, *map(str, sys.path)]
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with (
        contextlib.suppress(OSError),
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, text=True) as worker,
    ):
        requests = iter(worker.stdout or ())
        while next(requests, "") and (unit := _largest(callers) or _largest(leaves)):
            print(unit.name, file=worker.stdin, flush=True)


def work() -> None:
    """A worker's life. It ends with its input, so it outlives its parent by one unit at most."""
    print(flush=True)
    for line in sys.stdin:
        import_module(line.partition(":")[0])
        unit = UNITS[line.strip()]
        for stage in unit.stages:
            binding.add_symbol(stage.symbol, _NEVER_CALLED)
        unit.compile()
        print(flush=True)
    os._exit(0)  # Freeing all that Numba has made takes a second.
