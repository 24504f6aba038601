"""The node's side of its loop: starts it, commands it, and notices if it dies or hangs."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

from .._realtime import protocol
from .._realtime.channel import Channel
from .._realtime.protocol import Report, Silence
from .._ros.process import Stop

_LOOP_PATIENCE = 3.0  # s without a report, after which the loop hangs
_NODE_PATIENCE = 10.0  # s, the same for this process, which may be starved at its low priority
_SLOW_WORK = 600.0  # s, for work that may have to compile kernels on a small computer
_HEARTBEAT = 0.5  # s
_WAIT = 0.1  # s between two looks at whether the node is to stop
_GRACE = 2.0  # s for the loop to quit
_PROGRAM = (
    "import sys; _, _, channel, parent, *sys.path[:] = sys.argv; "
    "from coriolis_ros._realtime.main import main; sys.exit(main(int(channel), int(parent)))"
)


class LoopLost(RuntimeError):
    pass


class LoopProcess:
    def __init__(self, start: protocol.Start, stop: Stop) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = start.name, theirs.fileno(), os.getpid(), *sys.path
            command = [sys.executable, "-c", _PROGRAM, *map(str, arguments)]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]
            )
        self._channel, self._stop, self._silence = Channel(ours), stop, Silence()
        self._patience, self._loss = _SLOW_WORK, ""
        self._alive, self._beat_at = protocol.Alive(_SLOW_WORK, False), 0.0
        self._send(start)

    def beat(self, wants_records: bool) -> None:
        """Call it several times a second."""
        alive = protocol.Alive(_NODE_PATIENCE, wants_records)
        if alive != self._alive or time.monotonic() > self._beat_at + _HEARTBEAT:
            self._alive, self._beat_at = alive, time.monotonic()
            self._send(alive)

    def allow_slow_work(self) -> None:
        """Until the next `beat`."""
        self._alive = self._alive._replace(patience=_SLOW_WORK)
        self._send(self._alive)

    def reports(self) -> Iterator[Report]:
        """Those that have arrived."""
        with self._noticing_death():
            while report := self._channel.receive():
                self._silence.end()
                self._patience = _LOOP_PATIENCE if report.is_answer else self._patience
                yield report
        if self._silence.exceeds(self._patience):
            self._loss = f"has not answered for {self._patience:.0f} s"
        if self._loss:
            raise LoopLost(f"The real-time loop's process {self._loss}, so the node exits.")

    def ask(self, command: protocol.Command) -> list[Report]:
        """The reports up to its answer, which is the last."""
        if isinstance(command, protocol.Load):
            self._patience = _SLOW_WORK
        self._send(command)
        reports = []
        while not self._stop.requested:
            for report in self.reports():
                reports.append(report)
                if report.is_answer:
                    return reports
            self._channel.wait(_WAIT)
        raise LoopLost("The node is shutting down.")

    def close(self) -> None:
        self._send(protocol.Quit())
        self._process.terminate()  # It may still be starting.
        try:
            self._process.wait(0.0 if self._loss else _GRACE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _send(self, command: object) -> None:
        with self._noticing_death():
            self._channel.send(command)

    @contextlib.contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except ConnectionError:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE)
            self._loss = self._loss or f"has ended with the status {self._process.poll()}"
