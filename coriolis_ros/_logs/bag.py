"""A ROS 1 or ROS 2 bag as a recording."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._installation import require
from .._wire.layouts import IMU, JOINTS, ODOMETRY, Layout, parse
from .._wire.reader import decode_many
from . import mcap, ros1, sqlite
from .log import Batch, Choices, Group, LogError, Wanted
from .other_types import OtherTypes
from .packing import ZSTD, Scratch, first_bytes, unpacked_file, unpacked_piece
from .storage import Storage, Stored
from .topics import choose, choose_joints

_TEXT = "std_msgs/msg/String"
_BASES = {"imu": ("imu", IMU, "imu"), "odometry": ("odom", ODOMETRY, "odom")}


def is_bag(start: bytes) -> bool:
    return start.startswith((mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC))


class BagLog:
    def __init__(self, path: Path, files: list[Path], choices: Choices, scratch: Scratch) -> None:
        self.path, self._choices, self._scratch = path, choices, scratch
        self._store: Any = None
        self._others: OtherTypes
        self._notes: list[str] = []
        self._storages: list[Storage] = []
        self._kinds: dict[str, str] = {}
        try:
            for file in files:
                self._open(file)
        except LogError as error:
            raise self._damaged(error) from None

    def description(self) -> bytes | None:
        is_recorded = any(topic.endswith("robot_description") for topic in self._kinds)
        if not (is_recorded or self._choices.description):
            return None
        option = "description", self._choices.description, "robot_description"
        topic = choose(self.path, self._of_kind(_TEXT), _TEXT, *option, self._notes)
        texts = {
            self._deserialize(raw, _TEXT).data.encode() if is_cdr else raw[4:]
            for (_, messages, _), is_cdr in self._stored(topic)
            for raw in messages
        }
        if len(texts) > 1:
            raise LogError(
                f"The robot description changes within '{self.path}'. Choose one with --urdf."
            )
        return texts.pop() if texts else None

    def batches(self, wanted: Wanted) -> Iterator[Batch]:
        """Each topic is read apart, so that the order of writing does not matter."""
        notes, named = list(self._notes), self._choices.joints or wanted.settings.joint_topics
        entries = (*wanted.settings.message_fields, *self._choices.columns)
        others = self._others = OtherTypes(self._storages, wanted, entries, self._stored)
        offered = self._of_kind(JOINTS)
        if named or entries or not offered:
            offered = others.joint_topics(named, offered)
        topics = choose_joints(self.path, offered, named, wanted, self._sample, notes)
        base = _BASES.get(wanted.settings.base)
        if base and not others.with_imu.intersection(topics):
            option, kind, usual = base
            given = getattr(self._choices, option)
            offered = self._of_kind(kind) or others.imu_topics()
            topics.insert(0, choose(self.path, offered, kind, option, given, usual, notes))
        notes += others.notes(topics)
        yield Batch([], 0.0, notes)
        streams = {topic: self._decoded(topic) for topic in topics}
        waiting: dict[str, list[Group]] = {topic: [] for topic in topics}
        reached, progress = dict.fromkeys(topics, -(2**63)), 0.0
        while streams:
            behind = min(streams, key=reached.__getitem__)
            groups, share = next(streams[behind], (None, 1.0))
            if groups is None:
                del streams[behind], reached[behind]
            else:
                waiting[behind] += groups
                reached[behind] = max([reached[behind], *(int(g.order.max()) for g in groups)])
                progress = max(progress, share)
            horizon, ready = min(reached.values(), default=2**63 - 1), []
            for topic, held in waiting.items():
                ready += _where(held, [group.order <= horizon for group in held])
                waiting[topic] = _where(held, [group.order > horizon for group in held])
            yield Batch(ready, progress, [])

    def _open(self, file: Path) -> None:
        plain = unpacked_file(file, self._scratch, self._notes.append)
        start = first_bytes(plain)
        if not is_bag(start):
            if len(start) >= len(sqlite.MAGIC):
                raise LogError(f"'{file.name}' is not in a known format")
            self._notes.append(f"'{file}' is empty, and is skipped.")
            return
        storage: Storage
        if start.startswith(sqlite.MAGIC):
            storage = sqlite.SqliteFile(plain, self._scratch)
        else:
            storage = (
                mcap.McapFile(plain) if start.startswith(mcap.MAGIC) else ros1.open_ros1(plain)
            )
        if storage.is_cut:
            self._notes.append(f"'{file}' is cut short. Its complete messages are read.")
        self._storages.append(storage)
        self._kinds |= storage.topics()

    def _of_kind(self, kind: str) -> list[str]:
        return sorted(topic for topic, its_kind in self._kinds.items() if its_kind == kind)

    def _sample(self, topic: str) -> list[Group]:
        return [g for groups, _ in itertools.islice(self._decoded(topic), 1) for g in groups]

    def _stored(self, topic: str) -> Iterator[tuple[Stored, bool]]:
        try:
            for number, storage in enumerate(self._storages):
                for times, messages, share in storage.read(topic):
                    if messages and messages[0].startswith(ZSTD) and storage.is_cdr:
                        messages = [unpacked_piece(each, "zstd") for each in messages]
                    if messages:
                        yield (
                            (times, messages, (number + share) / len(self._storages)),
                            storage.is_cdr,
                        )
        except LogError as error:
            raise self._damaged(error) from None

    def _decoded(self, topic: str) -> Iterator[tuple[list[Group], float]]:
        kind = self._kinds[topic]
        for (times, messages, progress), is_cdr in self._stored(topic):
            if kind not in (JOINTS, IMU, ODOMETRY):
                layout_of = partial(self._others.fields[topic].layout_of, is_cdr=is_cdr)
            else:
                layout_of = partial(self._usual_layout, topic, is_cdr)
                if is_cdr and messages[0][:2] == b"\0\0":  # Big-endian, which few machines are.
                    messages = [self._little_endian(raw, kind) for raw in messages]
            received = np.array(times, int)
            groups = [
                Group(label, received[which], stamps, received[which], values, is_counted)
                for label, which, stamps, values, is_counted in decode_many(
                    messages, received, layout_of
                )
            ]
            yield groups, progress

    def _usual_layout(self, topic: str, is_cdr: bool, raw: bytes) -> Layout:
        try:
            return parse(raw, self._kinds[topic], is_cdr)
        except ValueError:
            raise self._damaged(
                f"A message on {topic} is not a valid {self._kinds[topic]}"
            ) from None

    def _little_endian(self, raw: bytes, kind: str) -> bytes:
        message = self._deserialize(raw, kind)
        return bytes(self._store.serialize_cdr(message, kind, little_endian=True))

    def _deserialize(self, raw: bytes, kind: str) -> Any:
        require("rosbags")
        from rosbags.typesys import Stores, get_typestore

        self._store = self._store or get_typestore(Stores.ROS2_HUMBLE)  # No release changed these.
        try:
            return self._store.deserialize_cdr(raw, kind)
        except Exception as error:
            raise self._damaged(f"A message is not a valid {kind}") from error

    def _damaged(self, reason: object) -> LogError:
        return LogError(
            f"Cannot read the bag '{self.path}': {str(reason).rstrip('.')}. "
            "If it is damaged, try `mcap recover`, or `.recover` in sqlite3, on a copy."
        )


def _where(groups: list[Group], masks: list[Any]) -> list[Group]:
    return [
        group if mask.all() else group.where(mask)
        for group, mask in zip(groups, masks, strict=True)
        if mask.any()
    ]
