"""Objects between two processes of our own. Neither side ever waits for the other."""

from __future__ import annotations

import pickle
import select
import socket
import struct
from typing import Any

_LENGTH = struct.Struct("<Q")
_BUFFER = 2**22  # bytes that are asked of the kernel, which may grant fewer


class Channel:
    """Its methods raise ConnectionError once the other process has ended."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER)
        self._end, self._unsent, self._unread = end, bytearray(), bytearray()
        self._scratch = memoryview(bytearray(2**16))

    @property
    def is_full(self) -> bool:
        return bool(self._unsent)

    def send(self, item: Any) -> None:
        """What does not fit is sent by later calls of `receive`."""
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        self._unsent += _LENGTH.pack(len(data))
        self._unsent += data
        self._flush()

    def receive(self) -> Any:
        """The next object, or None if it has not arrived in full."""
        if self._unsent:
            self._flush()
        while not (end := self._whole()):
            try:
                count = self._end.recv_into(self._scratch)
            except BlockingIOError:
                return None
            if not count:
                raise ConnectionError
            self._unread += self._scratch[:count]
        item = pickle.loads(self._unread[_LENGTH.size : end])
        del self._unread[:end]
        return item

    def wait(self, seconds: float) -> None:
        """Until `receive` has something to do, or the time is up."""
        select.select([self._end], [self._end] * self.is_full, [], seconds)

    def _flush(self) -> None:
        try:
            del self._unsent[: self._end.send(self._unsent)]
        except BlockingIOError:
            return

    def _whole(self) -> int:
        """Where the first object ends, or 0."""
        if len(self._unread) < _LENGTH.size:
            return 0
        end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
        return end if end <= len(self._unread) else 0
