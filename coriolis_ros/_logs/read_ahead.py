"""Reads a recording on a second processor, since that takes as long as observing it."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import sys
from collections.abc import Iterator
from typing import Any, TypeVar

from .log import LogError

Batch = TypeVar("Batch")


@contextlib.contextmanager
def read_ahead(batches: Iterator[Batch]) -> Iterator[Iterator[Batch]]:
    """The batches of a generator that has not started, made by a child one batch ahead."""
    if sys.platform != "linux":  # Only there is it safe to fork.
        yield batches
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send_all, args=(batches, receiver, sender), daemon=True)
    child.start()
    sender.close()
    try:
        yield _receive_all(receiver)
    finally:
        child.kill()
        child.join()
        receiver.close()


def _receive_all(receiver: Any) -> Iterator[Any]:
    try:
        while (batch := receiver.recv()) is not None:
            if isinstance(batch, Exception):
                raise batch
            yield batch
    except EOFError:
        raise LogError(
            "The process that reads the recording died. Check that there is enough free memory."
        ) from None


def _send_all(batches: Iterator[Any], receiver: Any, sender: Any) -> None:
    receiver.close()  # So that the parent's death breaks the pipe.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with contextlib.suppress(BrokenPipeError):
        try:
            for batch in batches:
                sender.send(batch)
            sender.send(None)
        except Exception as error:
            sender.send(error)
