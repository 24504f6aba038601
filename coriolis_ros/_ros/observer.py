"""The node `coriolis_observer`: a loop for the samples, and a thread beside it for all else."""

from __future__ import annotations

import contextlib
import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from .._compiler.jit import load_kernels
from .._dynamics.christoffel import algorithm_2
from .._dynamics.frames import link_jacobian, link_pose
from .._dynamics.mimic import reduce_symbols
from .._dynamics.regressor import slotine_li
from .._explanations.lasting import Explainer
from .._explanations.sensitivity import sensitivity
from .._model.description import Description
from .._model.reading import read_description
from .._pipeline.flow import take
from .._pipeline.pipeline import Pipeline
from .._settings.descriptions import edited_links, named_description
from .._settings.settings import Settings
from .._settings.starter import robot_doubts
from .._streams.faults import VERDICT
from . import diagnostics, visuals
from .inputs import Inputs, take_bytes
from .loop import LATCHED, Loop
from .outputs import Outputs, frame_tokens
from .parameters import Parameters
from .process import Stop
from .realtime import claim_processor
from .services import Services
from .sparse_json import write_entries

_KERNELS = (
    *(take_bytes, take, algorithm_2, reduce_symbols),
    *(link_pose, link_jacobian, slotine_li, write_entries),
)
_IDLE_PERIOD = 0.02  # s between the loop's looks at its jobs, while nothing arrives
_POLL_PERIOD = 0.1  # s between looks at who subscribes
_PAUSE = 0.005  # s without input, after which there is time to look for subscribers at once
_SWITCH_INTERVAL = 1e-4  # s for which the other thread may keep the loop from the interpreter


class Observer:
    def __init__(self, node: Any, stop: Stop) -> None:
        self._node, self._log = node, node.get_logger()
        self._pipeline: Pipeline | None = None  # in use
        self._newest: Pipeline | None = None  # that, or the one that is about to replace it
        self._inputs: Inputs | None = None
        self._outputs: Outputs | None = None
        self._jobs: deque[Callable[[], None]] = deque()  # for the loop, between two samples
        self._changing = threading.RLock()  # the node's entities
        self._failure: BaseException | None = None
        self._description_text: bytes | None = None
        self._parameters = Parameters(node, self._apply)
        self._complaint = ""
        settings = self._parameters.settings
        description = named_description(settings)

        self._log.info("Loading the kernels. The first start compiles them, in up to a minute.")
        with stop.at_once(lambda: (node.destroy_node(), rclpy.try_shutdown())):
            if description is not None:
                self._replace(description, settings)
            load_kernels(*_KERNELS)

        self._loop = Loop(node, settings.stock_executor)
        if not (self._loop.is_direct or settings.stock_executor):
            self._log.warning("This rclpy is unfamiliar, so its slower executor runs the loop.")
        self._activity = diagnostics.Activity()
        self._diagnostics = diagnostics.Diagnostics(self._loop, self._activity)
        self._coordinates = self._loop.publisher(JointState, "~/coordinates", LATCHED)
        Services(self._loop, self._current, self._jobs.append)
        self._description_topic = node.create_subscription(
            String, "robot_description", self._on_description, LATCHED
        ).topic_name
        if description is None:
            self._log.info(f"Waiting for {self._awaited()}.")

    def spin(self, stop: Stop) -> None:
        gc.disable()  # Garbage is collected with the reports.
        sys.setswitchinterval(_SWITCH_INTERVAL)
        has_ended = threading.Event()
        aside = threading.Thread(target=self._run_aside, args=(has_ended,), daemon=True)
        aside.start()
        threading.Thread(target=self._run_explanations, args=(has_ended,), daemon=True).start()
        for warning in claim_processor(self._parameters.settings):  # for this thread alone
            self._log.warning(warning)
        try:
            self._run_loop(stop)
        finally:
            has_ended.set()
            aside.join(1.0)
        if self._failure:
            raise self._failure

    def _run_loop(self, stop: Stop) -> None:
        jobs, activity, clock = self._jobs, self._activity, time.monotonic
        while not (stop.requested or self._failure):
            if inputs := self._inputs:
                inputs.wait(_IDLE_PERIOD)
            elif not jobs:
                self._loop.wait(_IDLE_PERIOD, [])
            while jobs:
                jobs.popleft()()
            if self._inputs and self._outputs:
                now = clock()
                if now - activity.last_joints > _PAUSE:
                    self._outputs.poll()
                self._inputs.process(now)

    def _run_aside(self, has_ended: threading.Event) -> None:
        next_poll = next_report = time.monotonic()
        next_report += diagnostics.PERIOD
        try:
            while not has_ended.is_set():
                is_watched = self._outputs and self._outputs.visuals.are_wanted
                self._loop.await_calls(visuals.PERIOD if is_watched else _POLL_PERIOD)
                with self._changing:
                    self._loop.serve()
                    now, outputs = time.monotonic(), self._outputs
                    if outputs and now >= next_poll:
                        next_poll = now + 0.5 * _POLL_PERIOD
                        outputs.poll()
                    if outputs:
                        outputs.visuals.publish()
                    if now >= next_report:
                        next_report = max(next_report + diagnostics.PERIOD, now)
                        if self._inputs and now - self._activity.last_observed > _PAUSE:
                            self._jobs.extend(self._inputs.topics.retypings())
                        complaint = self._complaint or self._parameters.complaint
                        self._diagnostics.report(self._pipeline, self._awaited, complaint)
                        gc.collect()
        except Exception as error:
            self._failure = error

    def _run_explanations(self, has_ended: threading.Event) -> None:
        """In a thread of their own, since a search takes longer than a service may wait."""
        while not has_ended.wait(diagnostics.PERIOD):
            pipeline, explainer = self._pipeline, self._diagnostics.explainer
            is_current = pipeline and explainer and explainer.recent is pipeline.core.recent
            if pipeline and explainer and is_current and explainer.is_due():
                explainer.look(pipeline.tree, pipeline.settings)

    def _awaited(self) -> str:
        """With the topics of the right type that are there instead."""
        if not self._inputs:
            return (
                f"a description on {self._description_topic}, since the parameter 'urdf' is not set"
            )
        return diagnostics.awaited_topics(self._node, self._inputs.topics.subscriptions)

    def _current(self) -> Pipeline:
        if self._pipeline is None:
            raise ValueError(f"The observer is waiting for {self._awaited()}.")
        return self._pipeline

    def _replace(
        self, description: Description, settings: Settings, is_running: bool = False
    ) -> None:
        frame_tokens(settings.contact_frames)
        for topic in settings.joint_topics:
            try:
                self._node.resolve_topic_name(topic)
            except Exception as error:  # rclpy has a class for each kind of slip.
                raise ValueError(
                    f"In 'joint_topics', '{topic}' is no topic's name: {error}"
                ) from None
        pipeline = Pipeline(description, settings)
        load_kernels(*_KERNELS)  # after the settings have passed, since it may take long
        if is_running:
            self._try_topics(pipeline)
        self._log.info(sensitivity(pipeline.tree, settings))
        self._newest = pipeline
        self._jobs.append(lambda: self._install(pipeline))

    def _apply(self, settings: Settings) -> None:
        """Take changed parameters, or raise ValueError and change nothing."""
        if self._newest and (apply := self._newest.prepare(settings)):
            self._jobs.append(apply)
        elif description := named_description(settings, self._description_text):
            self._replace(description, settings, is_running=True)

    def _try_topics(self, pipeline: Pipeline) -> None:
        """The middleware refuses some names and clashes, and that must not happen in the loop."""
        node = self._node
        subscriptions, publishers = set(node.subscriptions), set(node.publishers)
        try:
            Outputs(self._loop, pipeline)
            Inputs(self._loop, pipeline, diagnostics.Activity(), lambda _: None)
        except Exception as error:  # rclpy has a class for each kind of slip.
            raise ValueError(
                f"ROS refuses a topic: {error}. Check 'joint_topics' and 'contact_frames'."
            ) from None
        finally:
            for subscription in set(node.subscriptions) - subscriptions:
                node.destroy_subscription(subscription)
            for publisher in set(node.publishers) - publishers:
                node.destroy_publisher(publisher)

    def _on_description(self, message: Any) -> None:
        settings = self._parameters.settings
        text = message.data.encode()  # As bytes, it is never taken for a path.
        if settings.urdf or settings.robot_description:
            self._compare_description(text)
            return
        self._complaint = ""
        if text == self._description_text:
            return
        try:
            self._apply_description(text)
            self._description_text = text
        except ValueError as error:
            kept = " The previous one stays in use." if self._pipeline else ""
            self._complaint = (
                f"The description on {self._description_topic} is refused. {error}{kept}"
            )
            self._log.error(self._complaint)

    def _apply_description(self, text: bytes) -> None:
        settings = self._parameters.settings
        if description := named_description(settings, text):
            self._replace(description, settings)

    def _compare_description(self, text: bytes) -> None:
        """The parameters' description is in use, but the topic's may be the newer one."""
        with contextlib.suppress(ValueError):
            if edited := edited_links(read_description(text), self._parameters.settings):
                self._complaint = (
                    f"The description on {self._description_topic} differs from the calibrated "
                    f"one at the links {edited}, and is not used. To use it, launch with "
                    "description_topic:=, or calibrate again."
                )

    def _install(self, pipeline: Pipeline) -> None:
        tree, activity, flow = pipeline.tree, self._activity, pipeline.flow
        with self._changing:
            if self._inputs:
                self._inputs.topics.close()
            # The new publishers come first, so that their topics never vanish from the graph.
            outputs = Outputs(self._loop, pipeline)
            if self._outputs:
                self._outputs.close()
            self._pipeline, self._outputs = pipeline, outputs
            self._parameters.declare_members(tree.body_names[6 * tree.floating_base :])
            self._coordinates.publish(JointState(name=tree.coordinates))
            self._diagnostics.forget_counts()
            self._diagnostics.explainer = Explainer(pipeline.core.recent)
            for doubt in robot_doubts(tree, pipeline.settings):
                self._log.warning(doubt)
            gc.unfreeze()
            gc.collect()
            gc.freeze()  # What exists now is never scanned again, so later collections are short.

            def on_estimate(is_behind: bool) -> None:
                outputs.publish(is_behind)
                if flow.level == VERDICT:
                    activity.answered += 1
                    activity.last_observed = time.monotonic()

            self._inputs = Inputs(self._loop, pipeline, activity, on_estimate)
        topics = " and ".join(name for name, _ in self._inputs.topics.subscriptions)
        self._log.info(
            f"Ready: '{tree.description.name}' has {tree.nv} coordinates, and its base is "
            f"{pipeline.settings.base}. Waiting for {topics}."
        )


def run(node: Any, stop: Stop) -> None:
    Observer(node, stop).spin(stop)
