"""A ROS 2 bag, in mcap or sqlite3, as a recording."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from .._model.description import unknown_name
from .._model.geometry import Array
from .._streams.pipeline import Pipeline
from .._wire.cdr import ImuReader, JointStateReader, OdometryReader
from .log import LogError, Topics
from .read_ahead import read_ahead


class _Stream(NamedTuple):
    option: str  # its field of `Topics`
    kind: str
    usual_topic: str
    reader: Any = None


_DESCRIPTION = _Stream("description", "std_msgs/msg/String", "robot_description")
_JOINTS = _Stream("joints", "sensor_msgs/msg/JointState", "joint_states", JointStateReader)
_BASES = {
    "imu": _Stream("imu", "sensor_msgs/msg/Imu", "imu", ImuReader),
    "odometry": _Stream("odom", "nav_msgs/msg/Odometry", "odom", OdometryReader),
}
_OWN_OUTPUTS = ("/residual", "/coordinates", "/plot/forces", "/command")
_MESSAGES_AT_ONCE = 2048


class BagLog:
    def __init__(self, path: Path, topics: Topics) -> None:
        self.path, self._topics = path, topics
        self._store: Any = None

    def description(self) -> bytes | None:
        with self._open() as bag:
            recorded = any(c.topic.endswith(_DESCRIPTION.usual_topic) for c in bag.connections)
            if not (recorded or self._topics.description):
                return None
            deserialize = self._deserializer(_DESCRIPTION.kind)
            stored = self._read(bag, self._choose(bag, _DESCRIPTION))
            texts = {deserialize(raw).data for _, _, raw in stored}
        if len(texts) > 1:
            raise LogError(f"The description changes within '{self.path}'. Choose one with --urdf.")
        return str(texts.pop()).encode() if texts else None

    def feed(self, pipeline: Pipeline) -> Iterator[float]:
        base = pipeline.settings.base
        add_base = pipeline.add_imu if base == "imu" else pipeline.add_odometry
        for messages, numbers, progress in read_ahead(self._batches(base)):
            for is_joints, stamp, label, content, received in messages:
                if is_joints:
                    values = numbers[content : content + 3 * len(label)]
                    pipeline.add_joints(stamp, label, values, received)
                else:
                    add_base(stamp, label, content, received)
            yield progress
        pipeline.flush()

    def _batches(self, base: str) -> Iterator[tuple[list[Any], Array, float]]:
        """Decoded messages. The joints' values are in one array, which is quick to pass on."""
        with self._open() as bag:
            connections, readers = [], {}
            for stream in filter(None, (_JOINTS, _BASES.get(base))):
                connections += self._choose(bag, stream)
                readers[stream.kind] = stream.reader(self._deserializer(stream.kind)).read
            total, done = max(sum(connection.msgcount for connection in connections), 1), 0
            stored = self._read(bag, connections)
            while batch := list(itertools.islice(stored, _MESSAGES_AT_ONCE)):
                messages, arrays, start = [], [np.empty(0)], 0
                for connection, received, raw in batch:
                    stamp, label, content = readers[connection.msgtype](bytes(raw))
                    if is_joints := connection.msgtype == _JOINTS.kind:
                        arrays.append(content)
                        start, content = start + len(content), start
                    messages.append((is_joints, stamp, label, content, received))
                done += len(batch)
                yield messages, np.concatenate(arrays), done / total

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

    def _choose(self, bag: Any, stream: _Stream) -> list[Any]:
        """The topic that was asked for; else the one with the usual name; else the only one."""
        option, kind, usual, _ = stream
        wanted = getattr(self._topics, option)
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
