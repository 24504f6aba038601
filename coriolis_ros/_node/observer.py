"""The node `coriolis_observer`. Its samples go through a loop in a process of its own."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from .._compiler.jit import load_kernels
from .._dynamics.christoffel import algorithm_2
from .._dynamics.frames import link_jacobian, link_pose
from .._dynamics.reduction import reduce_symbols
from .._dynamics.regressor import slotine_li
from .._explanations.sensitivity import sensitivity
from .._model.description import Description
from .._model.reading import read_description
from .._pipeline.pipeline import Pipeline
from .._realtime import protocol
from .._realtime.scheduling import give_way
from .._ros.arguments import enclave_arguments
from .._ros.loop import LATCHED, Loop
from .._ros.other_types import other_type
from .._ros.parameters import Parameters
from .._ros.process import Stop
from .._ros.profile import profile_warning
from .._settings.descriptions import edited_links, named_description
from .._settings.settings import Settings
from .._settings.starter import robot_doubts
from .._wire import layouts, makers
from .._wire.feeding import take_bytes
from . import diagnostics, visuals
from .loop_process import LoopLost, LoopProcess
from .mirror import Mirror
from .services import Services

_OWN_KERNELS = algorithm_2, reduce_symbols, link_pose, link_jacobian, slotine_li  # not the loop's
_IDLE_PERIOD = 0.25  # s between two looks at the loop's reports and at who subscribes
_SIGNAL_DELAY = 0.3  # s by which a signal to both processes may reach this one later


class Observer:
    def __init__(self, node: Any, stop: Stop, stack: contextlib.ExitStack) -> None:
        self._node, self._log = node, node.get_logger()
        self._description_text: bytes | None = None
        self._complaints: dict[str, str] = {}  # that stand, by their subject
        self._visuals: visuals.Visuals | None = None
        self._undeclared: tuple[Sequence[str], Sequence[str]] | None = None  # frames and joints
        self._parameters = Parameters(node, self._apply)
        settings = self._parameters.settings
        description = named_description(settings)

        self._log.info(
            "Loading the kernels. The first start compiles them, which takes up to a minute."
        )
        self._at_once = partial(stop.at_once, partial(_clean_up, node, stack))
        with self._at_once():
            pipeline = description and Pipeline(description, settings)
            self._process = LoopProcess(self._start_command(), stop)
            stack.callback(self._process.close)
            load_kernels(take_bytes)
        give_way()

        self._loop, self._mirror = Loop(node, qos=self._parameters.qos), Mirror(node, self._process)
        self._diagnostics = diagnostics.Diagnostics(self._loop, self._mirror)
        self._coordinates = self._loop.publisher(JointState, "~/coordinates", LATCHED)
        Services(self._loop, self._mirror, self._current)
        self._description_topic = node.create_subscription(
            String, "robot_description", self._on_description, LATCHED
        ).topic_name
        if pipeline:
            self._load(pipeline)
        else:
            self._log.info(f"Waiting for {self._awaited()}.")

    def spin(self, stop: Stop) -> None:
        next_report = time.monotonic() + diagnostics.PERIOD
        while not stop.requested:
            is_watched = bool(self._visuals and self._visuals.poll())
            self._process.beat(is_watched)
            if self._undeclared:
                self._parameters.declare_members(*self._undeclared)
                self._undeclared = None
            self._loop.await_calls(visuals.PERIOD if is_watched else _IDLE_PERIOD)
            self._loop.serve()
            self._mirror.update()
            if self._visuals:
                if records := self._mirror.take_records():
                    self._visuals.publish(*records)
                self._visuals.publish_hit()
            if (now := time.monotonic()) >= next_report:
                next_report = max(next_report + diagnostics.PERIOD, now)
                self._follow_types()
                complaints = self._parameters.complaint, *self._complaints.values()
                self._diagnostics.report(self._awaited, " ".join(filter(None, complaints)))

    def _start_command(self) -> protocol.Start:
        node, parameters = self._node, self._parameters
        arguments = [
            *("--ros-args", "-r", f"__ns:={node.get_namespace()}", *enclave_arguments()),
            *("-p", "start_type_description_service:=false", "--disable-external-lib-logs"),
        ]
        name, topic = f"{node.get_name()}_loop", node.resolve_topic_name("~/contact_state")
        return protocol.Start(name, arguments, parameters.settings, parameters.qos, topic)

    def _awaited(self) -> str:
        """With the topics of the right type that are there instead."""
        if not self._mirror.pipeline:
            return (
                f"a description on {self._description_topic}, since the parameter 'urdf' is not set"
            )
        return diagnostics.awaited_topics(self._node, self._mirror.subscriptions)

    def _current(self) -> Pipeline:
        """A copy of the loop's, as it is now."""
        self._mirror.command(protocol.Look())
        if self._mirror.pipeline is None:
            raise ValueError(f"The observer is waiting for {self._awaited()}.")
        return self._mirror.pipeline

    def _apply(self, settings: Settings) -> None:
        """Take changed parameters, or raise ValueError and change nothing."""
        self._process.allow_slow_work()
        if old := self._mirror.pipeline:
            new = Pipeline(old.description_for(settings, self._description_text), settings)
            if new.has_structure_of(old):
                self._mirror.retune(new)
                self._show(new)
            else:
                self._load(new)
        elif description := named_description(settings, self._description_text):
            self._load(Pipeline(description, settings))

    def _load(self, pipeline: Pipeline) -> None:
        tree, settings = pipeline.tree, pipeline.settings
        self._mirror.load(pipeline)
        self._show(pipeline)
        self._undeclared = settings.contact_frames, tree.body_names[6 * tree.floating_base :]
        self._coordinates.publish(JointState(name=tree.coordinates))
        self._diagnostics.forget_counts()
        with self._at_once():  # The loop already runs while a first start compiles these.
            load_kernels(*_OWN_KERNELS)
        self._log.info(sensitivity(tree, settings))
        for warning in robot_doubts(tree, settings) + self._unused_overrides():
            self._log.warning(warning)
        topics = " and ".join(name for name, _ in self._mirror.subscriptions)
        self._log.info(
            f"Ready: '{tree.description.name}' has {tree.nv} coordinates, and its base is "
            f"{settings.base}. Waiting for {topics}."
        )

    def _show(self, pipeline: Pipeline) -> None:
        old, self._visuals = self._visuals, visuals.Visuals(self._loop, pipeline)
        if old:
            old.close()

    def _unused_overrides(self) -> list[str]:
        own = (publisher.topic_name for publisher in self._node.publishers)
        topics = {*own, *self._mirror.published, self._start_command().state_topic}
        return [
            f"'qos_overrides' names {topic}, which this node does not publish. Give an output's "
            f"full name, such as {self._mirror.published[0]}."
            for topic in self._parameters.qos.keys() - topics
        ]

    def _follow_types(self) -> None:
        """Subscribe again to each input that is published with another type."""
        self._complaints.pop("type", None)
        for topic, subscribed in self._mirror.subscriptions:
            try:
                if subscribed != layouts.ODOMETRY and (
                    new := other_type(self._node, topic, subscribed)
                ):
                    if new in makers.LOW_STATES and (warning := profile_warning()):
                        self._log.warning(warning)
                    self._mirror.command(protocol.Retype(topic, new))
            except ValueError as error:
                self._complaints["type"] = str(error)

    def _on_description(self, message: Any) -> None:
        settings = self._parameters.settings
        text = message.data.encode()  # As bytes, it is never taken for a path.
        self._complaints.pop("description", None)
        self._process.allow_slow_work()
        if settings.urdf or settings.robot_description:
            with contextlib.suppress(ValueError):
                self._compare_description(read_description(text))
        elif text != self._description_text:
            try:
                if description := named_description(settings, text):
                    self._load(Pipeline(description, settings))
                self._description_text = text
            except ValueError as error:
                kept = " The previous description stays in use." if self._mirror.pipeline else ""
                complaint = (
                    f"The description on {self._description_topic} is refused. {error}{kept}"
                )
                self._complaints["description"] = complaint
                self._log.error(complaint)

    def _compare_description(self, description: Description) -> None:
        """The parameters' description is in use, but the topic's may be the newer one."""
        if edited := edited_links(description, self._parameters.settings):
            self._complaints["description"] = (
                f"The description on {self._description_topic} differs from the calibrated one at "
                f"the links {edited}, and is not used. To use it, launch with description_topic:=, "
                "or calibrate again."
            )


def _clean_up(node: Any, stack: contextlib.ExitStack) -> None:
    stack.close()
    node.destroy_node()
    rclpy.try_shutdown()


def run(node: Any, stop: Stop) -> None:
    with contextlib.ExitStack() as stack:
        try:
            Observer(node, stop, stack).spin(stop)
        except LoopLost:
            time.sleep(0.0 if stop.requested else _SIGNAL_DELAY)
            if not stop.requested:
                raise
