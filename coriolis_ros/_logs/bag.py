"""A ROS 2 bag, in mcap or sqlite3, as a recording."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from .._estimation.pipeline import Pipeline
from .._model.description import unknown_name
from .cdr import ImuReader, JointStateReader, OdometryReader
from .log import LogError, Topics

_STRING = "std_msgs/msg/String"
_JOINT_STATE = "sensor_msgs/msg/JointState"
_OWN_OUTPUTS = ("/residual", "/coordinates", "/plot/forces", "/command")
_PROGRESS_EVERY = 4096


class BagLog:
    def __init__(self, path: Path, topics: Topics) -> None:
        self.path, self._topics = path, topics
        self._store: Any = None

    def description(self) -> bytes | None:
        with self._open() as bag:
            wanted = self._topics.description
            if not wanted and not any(
                c.topic.endswith("robot_description") for c in bag.connections
            ):
                return None
            connections = self._choose(bag, _STRING, wanted, "robot_description", "description")
            texts = {
                self._deserializer(_STRING)(raw).data for _, _, raw in self._read(bag, connections)
            }
        if len(texts) > 1:
            raise LogError(f"The description changes within '{self.path}'. Choose one with --urdf.")
        return str(texts.pop()).encode() if texts else None

    def feed(self, pipeline: Pipeline) -> Iterator[float]:
        topics = self._topics
        streams: list[tuple[str, str, str, str, Any, Any]] = [
            (
                _JOINT_STATE,
                topics.joints,
                "joint_states",
                "joints",
                JointStateReader,
                pipeline.add_joints,
            )
        ]
        if pipeline.settings.base == "imu":
            streams.append(
                ("sensor_msgs/msg/Imu", topics.imu, "imu", "imu", ImuReader, pipeline.add_imu)
            )
        if pipeline.settings.base == "odometry":
            streams.append(
                (
                    "nav_msgs/msg/Odometry",
                    topics.odom,
                    "odom",
                    "odom",
                    OdometryReader,
                    pipeline.add_odometry,
                )
            )
        with self._open() as bag:
            connections, handlers = [], {}
            for kind, wanted, usual, option, reader, add in streams:
                connections += self._choose(bag, kind, wanted, usual, option)
                handlers[kind] = reader(self._deserializer(kind)).read, add
            total = max(sum(connection.msgcount for connection in connections), 1)
            for count, (connection, received, raw) in enumerate(self._read(bag, connections)):
                read, add = handlers[connection.msgtype]
                add(*read(bytes(raw)), received)
                if count % _PROGRESS_EVERY == 0:
                    yield count / total
        pipeline.flush()

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        with contextlib.ExitStack() as stack:
            with self._damage_named():
                bag = stack.enter_context(Reader(self.path))
            yield bag

    def _read(self, bag: Any, connections: list[Any]) -> Iterator[Any]:
        with self._damage_named():
            yield from bag.messages(connections)

    @contextlib.contextmanager
    def _damage_named(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Each storage format and compression has its own classes.
            raise LogError(
                f"Cannot read the bag '{self.path}': {error} "
                "If the recording was cut off, try `ros2 bag reindex` or `mcap recover`."
            ) from error

    def _choose(self, bag: Any, kind: str, wanted: str, usual: str, option: str) -> list[Any]:
        """The topic that was asked for; else the one with the usual name; else the only one."""
        of_kind = [each for each in bag.connections if each.msgtype == kind]
        topics = sorted({each.topic for each in of_kind})
        if wanted:
            fitting = [topic for topic in topics if topic.lstrip("/") == wanted.lstrip("/")]
            if not fitting:
                raise LogError(f"In '{self.path}': {unknown_name(f'{kind} topic', wanted, topics)}")
        else:
            fitting = (
                [topic for topic in topics if topic == f"/{usual}"]
                or [topic for topic in topics if topic.endswith(f"/{usual}")]
                or [topic for topic in topics if not topic.endswith(_OWN_OUTPUTS)]
            )
        if not fitting:
            raise LogError(f"'{self.path}' has no {kind} topic. Record {usual} too.")
        if len(fitting) > 1:
            raise LogError(f"'{self.path}' has the topics {fitting}. Choose with --{option}-topic.")
        return [each for each in of_kind if each.topic == fitting[0]]

    def _deserializer(self, kind: str) -> Callable[[bytes], Any]:
        def deserialize(raw: bytes) -> Any:
            # These messages are the same in every ROS 2 release.
            self._store = self._store or get_typestore(Stores.ROS2_HUMBLE)
            with self._damage_named():
                return self._store.deserialize_cdr(raw, kind)

        return deserialize
