"""`coriolis compile`: fills the kernels' cache, so that no later start has to."""

from __future__ import annotations

import re
import time
from argparse import Namespace
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from .._compiler.jit import Kernel, load_kernels

_DEFINES_A_KERNEL = re.compile(r"^@(threaded_)?kernel$", re.MULTILINE)


def run(options: Namespace) -> None:
    print("Compiling the kernels, which takes up to a minute.", flush=True)
    started = time.monotonic()
    compiled = set(kernels())
    load_kernels(*compiled)
    print(f"{len(compiled)} kernels are ready, after {time.monotonic() - started:.0f} s.")


def kernels() -> Iterator[Kernel]:
    """The watchdog's is among them only where ROS can be imported."""
    for path in sorted(Path(__file__).parents[1].glob("*/*.py")):
        is_usable = path.parent.name != "_ros" or find_spec("rclpy")
        if is_usable and _DEFINES_A_KERNEL.search(path.read_text(encoding="utf-8")):
            module = import_module(f"..{path.parent.name}.{path.stem}", __package__)
            yield from (each for each in vars(module).values() if isinstance(each, Kernel))
