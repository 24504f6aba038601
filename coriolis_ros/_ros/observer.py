"""The node `coriolis_observer`: wires inputs, pipeline, outputs and services, and runs the loop."""

from __future__ import annotations

import gc
import time
from typing import Any

import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from .._compiler.jit import KERNELS
from .._dynamics.simple_factor import simple_coriolis
from .._dynamics.trajectory import run_states
from .._model.description import Description
from .._model.doubts import doubts
from .._model.urdf import read_urdf
from .._settings.robot import read_description
from .._settings.settings import Settings
from .._streams.pipeline import CONTACTS, Pipeline
from . import diagnostics
from .inputs import Inputs
from .loop import LATCHED, Loop
from .outputs import Outputs, frame_tokens
from .parameters import Parameters
from .process import Stop
from .realtime import claim_processor
from .services import Services

_CHORES_PERIOD = 0.02  # s between looks at services and parameters
_POLL_PERIOD = 0.1  # s between looks at who subscribes
_NOT_IN_THE_NODE = (simple_coriolis, run_states)
_PAUSE = 0.005  # s without input, after which there is time to look for subscribers at once


class Observer:
    def __init__(self, node: Any, stop: Stop) -> None:
        self._node, self._log = node, node.get_logger()
        self._pipeline: Pipeline | None = None
        self._replacement: Pipeline | None = None
        self._inputs: Inputs | None = None
        self._description_text: bytes | None = None
        self._complaint = ""
        self._parameters = Parameters(node, self._apply)
        settings = self._parameters.settings
        description = read_description(settings)

        self._log.info("Loading the kernels. The first start compiles them, in about 15 s.")
        with stop.at_once(lambda: (node.destroy_node(), rclpy.try_shutdown())):
            if description is not None:
                self._replacement = self._new_pipeline(description, settings)
            for kernel in KERNELS:
                if kernel not in _NOT_IN_THE_NODE:
                    _ = kernel.compiled

        self._loop = Loop(node, settings.stock_executor)
        if not (self._loop.is_direct or settings.stock_executor):
            self._log.warning("This rclpy is unfamiliar, so its slower executor runs the loop.")
        self._activity = diagnostics.Activity()
        self._diagnostics = diagnostics.Diagnostics(self._loop, self._activity)
        self._coordinates = self._loop.publisher(JointState, "~/coordinates", LATCHED)
        Services(self._loop, self._current)
        self._description_topic = node.create_subscription(
            String, "robot_description", self._on_description, LATCHED
        ).topic_name
        for warning in claim_processor(settings):
            self._log.warning(warning)
        if description is None:
            self._log.info(f"Waiting for {self._awaited()}.")

    def spin(self, stop: Stop) -> None:
        gc.disable()  # Garbage is collected with the reports, between samples.
        now = time.monotonic()
        next_chores, next_poll, next_report = now, now, now + diagnostics.PERIOD
        while not stop.requested:
            if self._replacement:
                self._install(self._replacement)
            if self._inputs:
                self._inputs.wait(next_chores - time.monotonic())
                now = time.monotonic()
                if now >= next_poll or now - self._activity.last_joints > _PAUSE:
                    next_poll = now + _POLL_PERIOD
                    self._outputs.poll()
                self._inputs.process(now)
            else:
                self._loop.wait(_CHORES_PERIOD)
                now = time.monotonic()
            if now >= next_chores:
                next_chores = now + _CHORES_PERIOD
                if now >= next_report:
                    next_report = max(next_report + diagnostics.PERIOD, now)
                    self._diagnostics.report(self._pipeline, self._awaited(), self._complaint)
                    gc.collect()
                self._loop.serve()

    def _on_estimate(self, pipeline: Pipeline) -> None:
        self._outputs.publish(pipeline, self._inputs is not None and self._inputs.is_behind)
        if pipeline.level == CONTACTS:
            self._activity.answered += 1
            self._activity.last_observed = time.monotonic()

    def _awaited(self) -> str:
        if self._inputs:
            return " and ".join(self._inputs.topics)
        return f"a description on {self._description_topic}, since the parameter 'urdf' is not set"

    def _current(self) -> Pipeline:
        if self._pipeline is None:
            raise ValueError(f"The observer is waiting for {self._awaited()}.")
        return self._pipeline

    def _new_pipeline(self, description: Description, settings: Settings) -> Pipeline:
        frame_tokens(settings.contact_frames)
        return Pipeline(description, settings, self._on_estimate)

    def _apply(self, settings: Settings) -> None:
        """Take changed parameters, or raise ValueError and change nothing."""
        pipeline = self._replacement or self._pipeline
        if pipeline and pipeline.tune(settings):
            return
        if description := read_description(settings, self._description_text):
            self._replacement = self._new_pipeline(description, settings)

    def _on_description(self, message: Any) -> None:
        settings = self._parameters.settings
        text = message.data.encode()  # As bytes, it is never taken for a path.
        if settings.urdf or settings.robot_description:
            return
        self._complaint = ""
        if text == self._description_text:
            return
        try:
            self._replacement = self._new_pipeline(read_urdf(text), settings)
            self._description_text = text
        except ValueError as error:
            kept = " The previous one stays in use." if self._pipeline else ""
            self._complaint = (
                f"The description on {self._description_topic} is refused. {error}{kept}"
            )
            self._log.error(self._complaint)

    def _install(self, pipeline: Pipeline) -> None:
        if self._inputs:
            self._inputs.close()
        # The new publishers come first, so that their topics never vanish from the graph.
        outputs = Outputs(self._loop, pipeline)
        if self._pipeline:
            self._outputs.close()
        self._outputs: Outputs = outputs
        self._pipeline, self._replacement, self._complaint = pipeline, None, ""
        model = pipeline.model
        self._parameters.declare_joints(model._tree.body_names[6 * model.floating_base :])
        self._coordinates.publish(JointState(name=model.coordinate_names))
        self._diagnostics.forget_counts()
        for doubt in doubts(model._tree):
            self._log.warning(doubt)
        gc.unfreeze()
        gc.collect()
        gc.freeze()  # What exists now is never scanned again, so later collections are short.
        self._inputs = Inputs(self._loop, pipeline, self._activity)
        self._log.info(
            f"Ready: '{model.name}' has {model.nv} coordinates, and its base is "
            f"{pipeline.settings.base}. Waiting for {self._awaited()}."
        )


def run(node: Any, stop: Stop) -> None:
    Observer(node, stop).spin(stop)
