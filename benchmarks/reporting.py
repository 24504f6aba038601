"""Markdown output, ready for docs/performance.md."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def machine():
    info = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", info)
    vectors = next((flag for flag in ("avx512f", "avx2", "asimd") if flag in info), "no SIMD flag")
    libraries = ", ".join(f"{each} {version(each)}" for each in ("numpy", "numba", "pin", "mujoco"))
    return (
        f"{os.cpu_count()} x {name[1] if name else platform.machine()} ({vectors}), "
        f"Python {platform.python_version()}, {libraries}\n"
    )


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)
