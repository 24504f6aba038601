"""Ends the process a few seconds after a signal, whatever holds the interpreter then.

Python runs a handler only between its own instructions, and a call into DDS can block for long.
But the signal's number reaches a pipe at once, and compiled code can wait on that.
"""

from __future__ import annotations

import os
import signal
import threading

import numpy as np

from .._compiler.jit import threaded_kernel
from .._compiler.state import Bytes

# isort: split
from numba import types  # Only after `_compiler`, which guards the import of Numba.

GRACE = 3  # s
_read = types.ExternalFunction("read", types.intp(types.intc, types.intp, types.intp))
_sleep = types.ExternalFunction("sleep", types.uintc(types.uintc))
_exit = types.ExternalFunction("_exit", types.void(types.intc))


@threaded_kernel
def _await_signal(pipe: int, number: Bytes) -> None:
    while _read(np.intc(pipe), np.intp(number.ctypes.data), 1) < 0:
        pass  # The signal itself may interrupt it.
    left = np.uintc(GRACE)
    while left:
        left = _sleep(left)
    _exit(np.intc(0))


def start_watchdog() -> None:
    """From the main thread, once the only signals with handlers are those that stop the node."""
    wait, (reader, writer) = _await_signal.unchecked, os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    threading.Thread(target=wait, args=(reader, np.zeros(1, np.uint8)), daemon=True).start()
