"""A wait loop for fast topics, with rclpy's executor served beside it.

rclpy's executor rebuilds its wait set for every message, which alone uses up the millisecond. This
is the only file that touches rclpy's internals. They are the same in Humble, Jazzy and Kilted;
where the wait set is not, the executor does all the work.
"""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from .qos import Overrides, overridden

try:
    from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
except ImportError:
    _rclpy = None

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Reliable connects to every subscriber. A full history overwrites its oldest, and never blocks.
STREAM = QoSProfile(depth=100)
_INPUT_DEPTH = 1000
_STOCK_DEPTH = 20  # The executor hides the backlog, so only a short queue keeps the node current.
_CAPACITY = 32  # subscriptions, and services, of a wait set at first
_MOST_CALLS = 3
_SURVEY_PERIOD = 1.0  # s

# A message, when it was sent and received, and the taker's mark.
Taken: TypeAlias = tuple[bytes, int, int, Any]


def parameter_overrides(node: Any) -> dict[str, Any] | None:
    """What the node was started with, unless this rclpy keeps that elsewhere."""
    overrides = getattr(node, "_parameter_overrides", None)
    return None if overrides is None else {name: each.value for name, each in overrides.items()}


def raw_sender(publisher: Any) -> Callable[[bytes], None]:
    """`publish` for bytes, without its locks and tests of type. The publisher must outlive it."""
    return getattr(publisher.handle, "publish_raw", publisher.publish)


class _Unserved(CallbackGroup):
    """Keeps its members out of the executor's wait set."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        return None


class Inlet:
    """A subscription whose messages the caller takes, as bytes."""

    def __init__(self, node: Any, kind: Any, topic: str, depth: int, group: Any) -> None:
        self._kind, self._depth = kind, depth
        self._delivered: deque[tuple[bytes, int, int]] = deque()
        # Best effort connects to every publisher.
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.subscription = node.create_subscription(
            kind, topic, self._deliver, qos, callback_group=group, raw=True
        )
        self.handle = self.subscription.handle
        self._take = None if group is None else self.handle.take_message

    def take(self, mark: Any = None) -> list[Taken]:
        """All that has arrived, oldest first."""
        taken, take, kind = [], self._take, self._kind
        if take is None:
            while self._delivered:
                taken.append((*self._delivered.popleft(), mark))
            return taken
        while (message := take(kind, True)) is not None:
            raw, info = message
            received = info["received_timestamp"] or time.time_ns()  # Not every middleware has it.
            taken.append((raw, info["source_timestamp"], received, mark))
            if len(taken) == self._depth:
                break
        return taken

    def _deliver(self, raw: bytes) -> None:
        now = time.time_ns()
        self._delivered.append((raw, now, now))


class Loop:
    def __init__(
        self, node: Any, stock_executor: bool = False, qos: Overrides | None = None
    ) -> None:
        self.node, self._qos = node, qos or {}
        self._publishers: dict[tuple[Any, str], Any] = {}  # by type and topic
        self._users: Counter[Any] = Counter()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._unserved, self._capacity = _Unserved(), _CAPACITY
        self._wait_set = None if stock_executor else self._new_wait_set()
        self._calls = None if stock_executor else self._new_wait_set()
        self._services: list[Any] = []
        self._served: list[Any] = []
        self._next_survey = 0.0

    @property
    def is_direct(self) -> bool:
        return self._wait_set is not None

    def subscribe(self, kind: Any, topic: str) -> Inlet:
        if self.is_direct:
            return Inlet(self.node, kind, topic, _INPUT_DEPTH, self._unserved)
        return Inlet(self.node, kind, topic, _STOCK_DEPTH, None)

    def publisher(self, kind: Any, topic: str, qos: Any = STREAM) -> Any:
        """One that exists is shared, so that its subscribers stay connected through a change."""
        name = self.node.resolve_topic_name(topic)
        if (kind, name) not in self._publishers:
            qos = overridden(qos, self._qos.get(name, {}))
            made = self.node.create_publisher(kind, topic, qos, callback_group=self._unserved)
            self._publishers[kind, name] = made
        self._users[kind, name] += 1
        return self._publishers[kind, name]

    def release(self, publisher: Any) -> None:
        key = next(key for key, each in self._publishers.items() if each is publisher)
        self._users[key] -= 1
        if not self._users[key]:
            self.node.destroy_publisher(self._publishers.pop(key))

    def wait(self, seconds: float, inlets: Sequence[Inlet]) -> None:
        """Until one of the inlets has a message, or the time is up."""
        wait_set = self._wait_set
        if wait_set is None:
            self._executor.spin_once(timeout_sec=max(seconds, 0.0))
        elif inlets:
            if len(inlets) > self._capacity:
                self._capacity = len(inlets)
                wait_set = self._wait_set = self._new_wait_set()
            wait_set.clear_entities()
            for inlet in inlets:
                wait_set.add_subscription(inlet.handle)
            wait_set.wait(max(int(seconds * 1e9), 0))
        else:
            time.sleep(max(seconds, 0.0))

    def serve(self) -> None:
        """Run what waits of service calls, parameter requests and ordinary subscriptions.

        Even an idle round of the executor takes half a millisecond, so it runs only on need.
        """
        if not self.is_direct:
            return  # `wait` runs the executor.
        if time.monotonic() >= self._next_survey:
            self._next_survey = time.monotonic() + _SURVEY_PERIOD
            self._services = [each.handle for each in self.node.services]
            subscriptions = self.node.subscriptions
            self._served = [
                s.handle for s in subscriptions if s.callback_group is not self._unserved
            ]
            self._executor.spin_once(timeout_sec=0.0)  # for what is not watched, such as events
        for _ in range(_MOST_CALLS):
            if not self.await_calls(0.0):
                break
            self._executor.spin_once(timeout_sec=0.0)

    def await_calls(self, seconds: float) -> bool:
        """Until `serve` has something to do, or the time is up."""
        wait_set = self._calls
        if wait_set is None or not self._services:
            time.sleep(seconds)
            return False
        wait_set.clear_entities()
        for handle in self._services:
            wait_set.add_service(handle)
        for handle in self._served:
            wait_set.add_subscription(handle)
        wait_set.wait(int(seconds * 1e9))
        return any(map(wait_set.get_ready_entities, ("service", "subscription")))

    def _new_wait_set(self) -> Any:
        try:
            context = self.node.context.handle
            wait_set = _rclpy.WaitSet(self._capacity, 0, 0, 0, _CAPACITY, 0, context)
        except (AttributeError, TypeError):
            return None
        needed = ("clear_entities", "add_subscription", "add_service", "wait", "get_ready_entities")
        takes = hasattr(getattr(_rclpy, "Subscription", None), "take_message")
        return wait_set if takes and all(hasattr(wait_set, name) for name in needed) else None
