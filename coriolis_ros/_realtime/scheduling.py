"""How Linux schedules the two processes."""

from __future__ import annotations

import contextlib
import ctypes
import os
import platform
import struct
import sys
from collections.abc import Iterator

from .._settings.settings import Settings

_LOCK_ALL = 1 | 2 | 4  # Linux's MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT: each page once it is used
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # The C library has no function for this call.
# A thread that wakes takes the processor at once from one whose time slice is longer than its own.
_LOOP_SLICE, _NODE_SLICE = 100_000, 10_000_000  # ns. The usual slice is 1 to 3 ms.
_NICENESS = 15  # The node's process still gets 3% of a busy core, five times its usual need.


def give_way() -> None:
    """For a process whose work must not delay the loop."""
    os.nice(_NICENESS)
    _set_time_slice(_NODE_SLICE)


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this thread and the main one on one core, or their long work disturbs every core."""
    if sys.platform != "linux":
        yield
        return
    threads, allowed = (0, os.getpid()), os.sched_getaffinity(0)
    core = ctypes.CDLL(None).sched_getcpu()
    for thread in threads:
        os.sched_setaffinity(thread, {core})
    try:
        yield
    finally:
        for thread in threads:
            os.sched_setaffinity(thread, allowed)


def _set_time_slice(nanoseconds: int) -> None:
    """For this thread and its later ones. Linux ignores it before 6.12."""
    call = _SCHED_SETATTR.get(platform.machine())
    if call and sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:
        fields = struct.Struct("IIQiIQQQ")
        attributes = fields.pack(fields.size, os.SCHED_OTHER, 0, os.nice(0), 0, nanoseconds, 0, 0)
        ctypes.CDLL(None).syscall(call, 0, attributes, 0)


def claim_processor(settings: Settings) -> list[str]:
    """Apply the priority and the affinity. Returns a warning for each that is not permitted.

    Call it before ROS starts, so that the threads which receive the samples inherit both.
    """
    warnings = []
    _set_time_slice(_LOOP_SLICE)
    if settings.cpu_affinity:
        try:
            os.sched_setaffinity(0, settings.cpu_affinity)
        except (OSError, AttributeError) as error:
            warnings.append(
                f"cpu_affinity {list(settings.cpu_affinity)} is not permitted ({error}), so the "
                f"loop runs on any processor. This machine has {os.cpu_count()}, counted from 0."
            )
    if settings.realtime_priority:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(settings.realtime_priority))
        except (OSError, AttributeError) as error:
            warnings.append(
                f"realtime_priority {settings.realtime_priority} is not permitted ({error}), so "
                "the loop runs at ordinary priority. Grant rtprio in /etc/security/limits.conf."
            )
        if ctypes.CDLL(None, use_errno=True).mlockall(_LOCK_ALL):
            warnings.append(
                f"The loop's memory cannot be locked ({os.strerror(ctypes.get_errno())}), so "
                "paging may delay it. Set memlock to unlimited in /etc/security/limits.conf."
            )
    return warnings
