"""The node `coriolis_simulator`: a bundled robot in MuJoCo, at 1 kHz in real time.

All its topics are private, so that it cannot be mistaken for a real robot.
"""

from __future__ import annotations

import contextlib
import gc
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import rclpy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from .._installation import config_file
from .._model.description import unknown_name
from .._model.geometry import Array
from .._ros import messages
from .._ros.arguments import given_parameters
from .._ros.loop import LATCHED, Loop
from .._ros.outlets import Outlets
from .._ros.parameters import declare
from .._ros.process import Stop
from .._sim.hardships import chosen
from .._sim.reaching import bump
from .._sim.robots import SIMULATOR_RULES, bundled_robot
from .._sim.simulation import Reading, Simulation
from .._sim.world import TIMESTEP
from .._streams.periods import SECOND

_CHORES_EVERY = 20  # steps
_LONGEST_CATCH_UP = 0.05  # s; beyond it, the simulation runs late and does not rush
_COMMAND_AGE = 8  # steps that the arm takes on one command before it waits for the next
_COMMAND_TIMEOUT = 1.0  # s of waiting, after which its own controller takes over


class _Commands:
    """Efforts for the arm from `~/command`. A late controller slows the simulation down."""

    def __init__(self, loop: Loop, names: list[str]) -> None:
        self._loop, self._names = loop, names
        self._inlet = loop.subscribe(JointState, "~/command")
        self._effort: Array | None = None
        self._age = 0

    def latest(self) -> Array | None:
        self._age += 1
        if self._effort is not None and self._age > _COMMAND_AGE:
            self._loop.wait(_COMMAND_TIMEOUT, [self._inlet])
            self._effort = None
        for raw, *_ in self._inlet.take()[-1:]:
            message = deserialize_message(raw, JointState)
            by_name = dict(zip(message.name, message.effort, strict=False))
            effort = np.array([by_name.get(name, np.nan) for name in self._names])
            if np.isfinite(effort).all():
                self._effort, self._age = effort, 0
            else:
                self._loop.node.get_logger().warning(
                    f"A command needs a finite effort for each of {self._names}.",
                    throttle_duration_sec=10.0,
                )
        return self._effort


class _Sensors(Outlets):
    def __init__(self, loop: Loop, simulation: Simulation) -> None:
        super().__init__(loop)
        model, settings = simulation.world.ours, simulation.world.robot.settings
        base, joints = model.base_link, partial(messages.joint_state, model.joint_names)
        wrench = partial(messages.wrench, base)
        self._joints = self.numbers("~/joint_states", joints, *[[len(model.joint_names)]] * 3)
        self._imu = self.numbers(
            "~/imu", partial(messages.imu, settings.imu_frame or base), [3], [3]
        )
        self._odometry = self.numbers("~/odom", partial(messages.odometry, base), [7], [6])
        self._push = self.numbers("~/push", wrench, [6])
        self._feet = [
            self.numbers(f"~/contacts/{frame}/wrench", wrench, [6])
            for frame in settings.contact_frames
        ]

    def publish(self, stamp: int, reading: Reading, push: tuple[str, Array] | None) -> None:
        # The base first, so that an observer finds it there when the joints arrive.
        if self._imu.wanted:
            self._imu.send(stamp, reading.imu[:3], reading.imu[3:])
        if self._odometry.wanted:
            self._odometry.send(stamp, reading.base_pose, reading.base_twist)
        if self._joints.wanted:
            self._joints.send(stamp, *reading.joints)
        if self._push.wanted:
            self._push.send(stamp, push[1] if push else np.zeros(6))
        for outlet, wrench in zip(self._feet, reading.wrenches, strict=True):
            if outlet.wanted:
                outlet.send(stamp, wrench)


def _options(node: Any) -> dict[str, Any]:
    given = given_parameters(node)
    for name in (
        given.keys() - SIMULATOR_RULES.keys() - {"use_sim_time", "start_type_description_service"}
    ):
        node.get_logger().warning(unknown_name("parameter", name, SIMULATOR_RULES))
    options = {
        name: rule.checked(name, given.get(name, rule.default))
        for name, rule in SIMULATOR_RULES.items()
    }
    feet = len(bundled_robot(options["robot"]).settings.contact_frames)
    options |= asdict(
        chosen(options["realistic"], feet, {n: options[n] for n in options.keys() & given})
    )
    for name, value in options.items():
        declare(node, name, SIMULATOR_RULES[name], value, read_only=True)
    return options


@contextlib.contextmanager
def _viewer(simulation: Simulation, wanted: bool) -> Iterator[Callable[[], None]]:
    """Yields the function that redraws it."""
    if not wanted:
        yield lambda: None
        return
    from .._sim.viewer import open_viewer

    with open_viewer(simulation.world) as redraw:
        yield redraw


def run(node: Any, stop: Stop) -> None:
    options = _options(node)
    name = options["robot"]
    with stop.at_once(lambda: (node.destroy_node(), rclpy.try_shutdown())):
        robot = bundled_robot(name)
        simulation = Simulation(robot, options["noise"], chosen(False, 0, options), options["seed"])
    loop = Loop(node)
    sensors = _Sensors(loop, simulation)
    commands = None if robot.gait else _Commands(loop, simulation.world.ours.joint_names)
    description = loop.publisher(String, "~/robot_description", LATCHED)
    description.publish(String(data=config_file(f"{name}.urdf").read_text()))
    gc.freeze()
    node.get_logger().info(f"Ready: simulating the {name} at {options['rate']} Hz.")

    with _viewer(simulation, options["viewer"]) as redraw:
        epoch, due = time.time_ns(), time.monotonic()
        while not stop.requested:
            if simulation.steps % _CHORES_EVERY == 0:
                loop.serve()
                sensors.poll()
                redraw()
            push = None if robot.gait else bump(simulation.time)
            reading = simulation.step(push, commands.latest() if commands else None)
            if reading.stamp is not None:
                sensors.publish(epoch + round(reading.stamp * SECOND), reading, push)
            now = time.monotonic()
            due = max(due + TIMESTEP, now - _LONGEST_CATCH_UP)
            if due > now:
                time.sleep(due - now)
