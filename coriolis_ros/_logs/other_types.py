"""A bag's topics of other types than the usual ones, read by the paths of their fields."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._installation import require
from .._wire import makers
from .._wire.fields import Fields
from .._wire.layouts import IMU, JOINTS, ODOMETRY
from .._wire.structure import SCALAR, SEQUENCE, Definitions, Field
from .log import LogError, Wanted
from .storage import Storage, Stored
from .topics import called

_MOST_REFUSALS_TOLD = 3
# ROS 1's definitions omit these.
_TIME, _DURATION = "builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration"


class OtherTypes:
    def __init__(
        self,
        storages: list[Storage],
        wanted: Wanted,
        entries: tuple[str, ...],
        stored: Callable[[str], Iterator[tuple[Stored, bool]]],
    ) -> None:
        self._stored, self._wanted = stored, wanted
        self._settings = replace(wanted.settings, message_fields=entries)
        self._homes = {
            topic: (kind, storage)
            for storage in storages
            for topic, kind in sorted(storage.topics().items())
            if kind not in (JOINTS, IMU, ODOMETRY)
        }
        self.fields: dict[str, Fields] = {}
        self._with_joints: list[str] = []
        self.with_imu: set[str] = set()

    def joint_topics(self, named: Sequence[str], usual: list[str]) -> list[str]:
        """Those to choose from. `usual` are the topics of joint states."""
        refusals = []
        for topic, (kind, _) in self._homes.items():
            is_named = any(topic in called(self._homes, each) for each in named)
            if is_named or kind in makers.FIELDS or self._settings.message_fields:
                try:
                    self._try(topic, self._wanted.joints if is_named or not named else ())
                except ValueError as error:
                    refusals.append(f"On {topic}: {error}")
                    if is_named:
                        raise LogError(refusals[-1]) from None
        if refusals and not (self._with_joints or self.with_imu or (named and usual)):
            raise LogError(" ".join(refusals[:_MOST_REFUSALS_TOLD]))
        if self._settings.message_fields and not self.fields:
            raise LogError(
                "The bag has only standard messages, which need no field paths. Remove --column."
            )
        return [*usual, *self._with_joints] if named else self._with_joints or usual

    def imu_topics(self) -> list[str]:
        return sorted(self.with_imu.difference(self._with_joints))

    def notes(self, topics: list[str]) -> list[str]:
        return [note for x in topics if x in self.fields for note in self.fields[x].notes]

    def _try(self, topic: str, joints: Sequence[str]) -> None:
        """Learn from its first message what the topic holds."""
        kind, storage = self._homes[topic]
        definitions = _definitions(kind, storage.definition(topic))
        fields = Fields(kind, definitions, self._wanted.description, self._settings, joints)
        self.fields[topic] = fields
        for (_, messages, _), is_cdr in self._stored(topic):
            for label in fields.layout_of(bytes(messages[0]), is_cdr).parts:
                if isinstance(label, str):
                    self.with_imu.add(topic)
                else:
                    self._with_joints.append(topic)
            return


def _definitions(kind: str, text: str) -> Definitions:
    """The bag's own win, since a maker may change a message."""
    if not text.strip():
        if kind in makers.DEFINITIONS:
            return makers.DEFINITIONS
        raise ValueError(
            f"The bag does not define {kind}. Convert it to mcap with `ros2 bag convert`, where "
            "that package is sourced."
        )
    require("rosbags")
    from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg

    try:
        if text.lstrip("=\n").startswith("IDL:"):
            parts = (part.partition("\n")[2] for part in text.split("=" * 80 + "\n")[1:])
            types = {name: own for part in parts for name, own in get_types_from_idl(part).items()}
        else:
            types = get_types_from_msg(text, kind)
    except TypesysError:
        raise ValueError(
            f"The bag's definition of {kind} cannot be parsed. Record it again."
        ) from None
    own = {name: [_field(*each) for each in fields] for name, (_, fields) in types.items()}
    return {_TIME: makers.DEFINITIONS["time"], _DURATION: makers.DEFINITIONS["time"]} | own


def _field(name: str, description: Any) -> Field:
    node, details = description
    length = SCALAR
    if node.name in ("ARRAY", "SEQUENCE"):
        length = details[1] if node.name == "ARRAY" else SEQUENCE
        node, details = details[0]
    return Field(name, details[0] if node.name == "BASE" else details, length)
