"""Optional scheduling for the loop's thread."""

from __future__ import annotations

import os

from .._settings.settings import Settings


def claim_processor(settings: Settings) -> list[str]:
    """Apply the priority and the affinity. Returns a warning for each that is not permitted."""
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
    return warnings
