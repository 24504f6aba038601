"""The subscriptions to the joints and the base's sensor, in whichever type each is published."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState

from .._pipeline.pipeline import Pipeline
from .._wire import layouts
from .._wire.fields import FieldReader
from .._wire.reader import Decoder
from .loop import Inlet, Loop
from .other_types import definitions_of, other_type

_BASES = {"imu": (Imu, "imu", layouts.IMU), "odometry": (Odometry, "odom", layouts.ODOMETRY)}


class Topic:
    def __init__(self, inlet: Inlet, kind: Any, type_name: str) -> None:
        self.inlet, self.kind, self.type_name = inlet, kind, type_name
        self.decoders: list[Decoder] = []  # the last that fitted first
        self.fields: FieldReader | None = None  # for another type than the usual one


class Topics:
    inlets: list[Inlet]  # empty once they are closed

    def __init__(self, loop: Loop, pipeline: Pipeline) -> None:
        self._loop, self._pipeline = loop, pipeline
        joints = pipeline.settings.joint_topics or ("joint_states",)
        self.joints = [self._subscribe(JointState, name, layouts.JOINTS) for name in joints]
        self.base: Topic | None = None
        if base := _BASES.get(pipeline.settings.base):
            self.base = self._subscribe(*base)
        self._list_inlets()

    @property
    def subscriptions(self) -> list[tuple[str, str]]:
        """The name and the type of each topic."""
        topics = filter(None, (*self.joints, self.base))
        return [(topic.inlet.subscription.topic_name, topic.type_name) for topic in topics]

    def retypings(self) -> list[Callable[[], None]]:
        """A job for each topic that is published with another type. Any thread may ask."""
        topics = [*self.joints, *[self.base] * (self._pipeline.settings.base == "imu")]
        jobs: list[Callable[[], None]] = []
        for topic in filter(None, topics):
            name = topic.inlet.subscription.topic_name
            try:
                if other := other_type(self._loop.node, name, topic.type_name):
                    jobs.append(partial(self._retype, topic, *other))
            except ValueError as error:
                self._pipeline.faults.report("unreadable", str(error))
        return jobs

    def drop_base(self) -> None:
        if self.base:
            self._loop.node.destroy_subscription(self.base.inlet.subscription)
            self.base = None
            self._list_inlets()

    def close(self) -> None:
        for inlet in self.inlets:
            self._loop.node.destroy_subscription(inlet.subscription)
        self.inlets = []

    def _subscribe(self, kind: Any, name: str, type_name: str) -> Topic:
        """A trial of new settings runs beside inputs that may have taken up another type."""
        node, usual = self._loop.node, (JointState, Imu, Odometry)
        taken = (x for x in node.subscriptions if x.topic_name == node.resolve_topic_name(name))
        other = next((x.msg_type for x in taken if x.raw and x.msg_type not in usual), kind)
        return Topic(self._loop.subscribe(other, name), kind, type_name)

    def _retype(self, topic: Topic, kind: Any, type_name: str) -> None:
        """The middleware allows a node only one type on a topic, so the old one goes first."""
        if topic.type_name == type_name or not self.inlets:
            return
        name, pipeline = topic.inlet.subscription.topic_name, self._pipeline
        self._loop.node.destroy_subscription(topic.inlet.subscription)
        try:
            topic.inlet = self._loop.subscribe(kind, name)
        except Exception as error:  # rclpy has a class for each kind of slip.
            topic.inlet = self._loop.subscribe(topic.kind, name)
            pipeline.faults.report("unreadable", f"ROS refuses {name} as {type_name}: {error}")
        else:
            topic.kind, topic.type_name, topic.decoders, topic.fields = kind, type_name, [], None
            if type_name not in (layouts.JOINTS, layouts.IMU):
                definitions, joints = definitions_of(kind, type_name), pipeline.joint_names
                topic.fields = FieldReader(type_name, definitions, pipeline.settings, joints)
        self._list_inlets()

    def _list_inlets(self) -> None:
        self.joint_inlets = [topic.inlet for topic in self.joints]
        self.inlets = self.joint_inlets + ([self.base.inlet] if self.base else [])
