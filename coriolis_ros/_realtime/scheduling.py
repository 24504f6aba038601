"""Optional scheduling for the loop's process."""

from __future__ import annotations

import ctypes
import os

from .._settings.settings import Settings

_LOCK_ALL = 1 | 2 | 4  # Linux's MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT: each page once it is used


def claim_processor(settings: Settings) -> list[str]:
    """Apply the priority and the affinity. Returns a warning for each that is not permitted.

    Call it before ROS starts, so that the threads which receive the samples inherit both.
    """
    warnings = []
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
