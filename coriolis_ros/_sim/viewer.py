"""MuJoCo's viewer, following the robot."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator

import mujoco.viewer

from .world import SimulationError, World


@contextlib.contextmanager
def open_viewer(world: World) -> Iterator[Callable[[], None]]:
    """Yields the function that redraws it. Closing the window leaves the simulation running."""
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise SimulationError("The viewer needs a display. Set DISPLAY, or leave 'viewer' off.")
    before = set(threading.enumerate())
    with mujoco.viewer.launch_passive(
        world.model, world.data, show_left_ui=False, show_right_ui=False
    ) as viewer:
        viewer.cam.type, viewer.cam.trackbodyid = mujoco.mjtCamera.mjCAMERA_TRACKING, world.base
        viewer.cam.distance, viewer.cam.elevation = 2.0, -20.0
        yield lambda: viewer.sync() if viewer.is_running() else None
    for thread in set(threading.enumerate()) - before:  # GLFW crashes if it outlives the process.
        thread.join(timeout=5.0)
