"""The life of the loop's process, which ends with its node's."""

from __future__ import annotations

import ctypes
import os
import signal
import socket
import sys
import time
from typing import TYPE_CHECKING

from .._ros.process import Stop, ignore_signals, ros_node

if TYPE_CHECKING:
    from .channel import Channel

_PR_SET_PDEATHSIG = 1
_LAST_WORDS = 0.5  # s in which the node's death closes the channel, even on a busy machine


def main(descriptor: int, parent: int) -> int:
    """`descriptor` is its end of the channel to the node, whose process is `parent`."""
    stop = Stop()
    if sys.platform == "linux":  # With the watchdog, this ends even a loop that is stuck.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    with stop.at_once():
        from .._ros.watchdog import start_watchdog
        from .channel import Channel
        from .sample_loop import NodeLost, SampleLoop
        from .scheduling import claim_processor

        start_watchdog()
    channel = Channel(socket.socket(fileno=descriptor))
    try:
        while (start := channel.receive()) is None:
            channel.wait(1.0)
        notes = claim_processor(start.settings)
        # Its node has the parameters and the log.
        quiet = {"start_parameter_services": False, "enable_rosout": False}
        with ros_node(start.name, start.arguments, **quiet) as node:
            loop = SampleLoop(node, channel, start, notes)
            loop.run(stop)
        if not loop.has_quit:
            _await_quit(channel)
    except (ConnectionError, NodeLost) as error:
        what = str(error) if isinstance(error, NodeLost) else "has died"
        print(
            f"coriolis_observer: The node's main process {what}, so the real-time loop exits.",
            file=sys.stderr,
        )
        if os.getppid() == parent and isinstance(error, NodeLost):
            os.kill(parent, signal.SIGKILL)  # Whatever started the node must learn of it.
        return 1
    finally:
        ignore_signals()
    return 0


def _await_quit(channel: Channel) -> None:
    """Raise ConnectionError if the node is dying: that signal comes before its threads end."""
    from .protocol import Quit

    deadline = time.monotonic() + _LAST_WORDS
    while (left := deadline - time.monotonic()) > 0:
        if (command := channel.receive()) is None:
            channel.wait(left)
        elif isinstance(command, Quit):
            return
