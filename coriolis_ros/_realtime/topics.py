"""The subscriptions to the joints and the base's sensor, in whichever type each is published."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rclpy.serialization import deserialize_message, serialize_message

from .._pipeline.pipeline import Pipeline
from .._ros.loop import Loop
from .._ros.other_types import definitions_of, message_class
from .._settings.settings import Settings
from .._wire import layouts
from .._wire.feeding import Feeder
from .._wire.fields import Fields

_BASES = {"imu": {"imu": layouts.IMU}, "odometry": {"odom": layouts.ODOMETRY}}
_USUAL = layouts.JOINTS, layouts.IMU, layouts.ODOMETRY


def input_topics(settings: Settings) -> dict[str, str]:
    """The usual type of each, by its name before any remapping."""
    joints = dict.fromkeys(settings.joint_topics or ["joint_states"], layouts.JOINTS)
    return joints | _BASES.get(settings.base, {})


class Topic:
    """`joints` are those that it may hold: none for the base's sensor."""

    def __init__(
        self, loop: Loop, name: str, type_name: str, pipeline: Pipeline, joints: Sequence[str]
    ) -> None:
        self.name, self.type_name, self._kind = name, type_name, message_class(type_name)
        self.feeders: list[Feeder] = []  # the last that fitted first
        self.refused_until = 0.0  # Finding a layout is too slow to fail at every message.
        self.fields: Fields | None = None
        if type_name not in _USUAL:
            definitions = definitions_of(self._kind, type_name)
            description, settings = pipeline.description, pipeline.settings
            self.fields = Fields(type_name, definitions, description, settings, joints)
        self.inlet = loop.subscribe(self._kind, name)

    def layout_of(self, raw: bytes) -> layouts.Layout:
        """Its example is the message, in the encoding that we read. Raises ValueError."""
        try:
            if not raw.startswith(layouts.PLAIN_CDR):
                raw = serialize_message(deserialize_message(raw, self._kind))
            if not self.fields:
                return layouts.parse(raw, self.type_name)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"A message on {self.name} cannot be read: {error}.") from None
        return self.fields.layout_of(raw)


class Topics:
    """`names` has each topic's full name, and `types` any other type than the usual, by that."""

    def __init__(
        self, loop: Loop, pipeline: Pipeline, names: Mapping[str, str], types: Mapping[str, str]
    ) -> None:
        self._node = loop.node
        self.joints: list[Topic] = []
        self.base: Topic | None = None
        try:
            for given, usual in input_topics(pipeline.settings).items():
                name, joints = names[given], pipeline.joint_names * (usual == layouts.JOINTS)
                topic = Topic(loop, name, types.get(name, usual), pipeline, joints)
                if joints:
                    self.joints.append(topic)
                else:
                    self.base = topic
        except Exception:
            self.close()
            raise
        self.joint_inlets = [topic.inlet for topic in self.joints]
        self.inlets = [topic.inlet for topic in self.all]

    @property
    def all(self) -> list[Topic]:
        return [*self.joints, *filter(None, [self.base])]

    def drop_base(self) -> None:
        if self.base:
            self._node.destroy_subscription(self.base.inlet.subscription)
            self.base, self.inlets = None, self.joint_inlets

    def close(self) -> None:
        for topic in self.all:
            self._node.destroy_subscription(topic.inlet.subscription)
