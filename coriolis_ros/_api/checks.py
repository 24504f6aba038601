"""Turns what callers pass into arrays that the kernels may trust, or says what is wrong."""

from __future__ import annotations

import math
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._dynamics.kinematics import LARGEST_INPUT
from .._dynamics.workspace import Workspace
from .._model.geometry import Array


def as_floats(name: str, value: ArrayLike, *shape: int | None) -> Array:
    """`value` as a contiguous float64 array. None in `shape` is any length."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "fiubO" or np.ma.is_masked(value):
            raise TypeError(f"it holds {given.dtype} or masked values")
        array = np.require(given, np.float64, ["C", "W", "A"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}.") from None
    if array.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    ):
        wanted = str(shape).replace("None", "n")
        raise ValueError(f"{name} must have the shape {wanted}, not {array.shape}.")
    return array


def checked(name: str, value: ArrayLike, *shape: int | None) -> Array:
    """The same, of finite numbers."""
    array = as_floats(name, value, *shape)
    usable = np.abs(array) < LARGEST_INPUT
    if not usable.all():
        index = np.argwhere(~usable)[0].tolist()
        raise ValueError(
            f"{name}{index or ''} is {array[tuple(index)]}. "
            f"Give finite numbers below {LARGEST_INPUT:g}."
        )
    return array


def is_output(array: object, shape: tuple[int, ...]) -> bool:
    """Whether a kernel can write its result straight into `array`."""
    if not isinstance(array, np.ndarray):
        return False
    return array.shape == shape and array.dtype == np.float64 and array.flags.carray


def zero_quaternion(name: str) -> ValueError:
    return ValueError(
        f"{name} contains a zero quaternion. For no rotation, give (x, y, z, w) = (0, 0, 0, 1)."
    )


def refusal(work: Workspace, name: str = "q") -> ValueError:
    """Why a kernel has refused a q whose size and numbers are right."""
    if work.has_loops and work.loops.outcome >= 0:
        return ValueError(f"{name} cannot be used. {work.tree.loop_failure(work.loops.outcome)}")
    return zero_quaternion(name)


def allocate(what: str, *shape: int) -> Array:
    """Zeros, unless they would take more than half the memory that is free."""
    size = 8 * math.prod(shape)
    if size > 2**26 and size > (free := _free_memory()) / 2:
        raise MemoryError(
            f"{what} of shape {shape} takes {size / 1e9:.1f} GB, more than half of the "
            f"{free / 1e9:.1f} GB that are free. Use fewer coordinates or states."
        )
    return np.zeros(shape)


def _free_memory() -> int:
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    machine, container = Path("/proc/meminfo"), Path("/sys/fs/cgroup/memory.max")
    if machine.exists() and (after := machine.read_text().partition("MemAvailable:")[2]):
        free = 1024 * int(after.split()[0])
    if container.exists() and (limit := container.read_text().strip()).isdigit():
        free = min(free, int(limit))
    return free
