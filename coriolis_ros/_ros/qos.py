"""The parameters `qos_overrides.<topic>.publisher.<policy>`, as ROS 2 defines them.

rclpy's own mechanism cannot serve, since the loop publishes for a node in another process.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rclpy import qos
from rclpy.duration import Duration

from .._model.description import unknown_name
from .._settings.rules import Rule, SettingsError

PREFIX = "qos_overrides."
Overrides = Mapping[str, Mapping[str, Any]]  # by the topic's full name, then by policy
_CHOICES = {
    "history": qos.HistoryPolicy,
    "reliability": qos.ReliabilityPolicy,
    "durability": qos.DurabilityPolicy,
    "liveliness": qos.LivelinessPolicy,
}
_DURATIONS = "deadline", "lifespan", "liveliness_lease_duration"
POLICIES = {
    **{
        name: Rule(
            "", "A QoS policy", choices=tuple(x.name.lower() for x in kind if x.name != "UNKNOWN")
        )
        for name, kind in _CHOICES.items()
    },
    **dict.fromkeys(_DURATIONS, Rule(0, "A QoS duration in nanoseconds", (0, 2**63 - 1))),
    "depth": Rule(0, "The length of the publisher's history", (0, 2**31 - 1)),
    "avoid_ros_namespace_conventions": Rule(False, "A QoS policy"),
}


def overrides_among(parameters: Mapping[str, Any]) -> Overrides:
    overrides: dict[str, dict[str, Any]] = {}
    for name, value in parameters.items():
        topic, is_ours, policy = name.removeprefix(PREFIX).rpartition(".publisher.")
        if name.startswith(PREFIX) and is_ours:
            if policy not in POLICIES:
                raise SettingsError(f"In '{name}': {unknown_name('QoS policy', policy, POLICIES)}")
            given = value.lower() if isinstance(value, str) else value
            overrides.setdefault(topic, {})[policy] = POLICIES[policy].checked(name, given)
    return overrides


def overridden(profile: Any, policies: Mapping[str, Any]) -> Any:
    values = {name: getattr(profile, name) for name in POLICIES}
    for name, value in policies.items():
        if name in _CHOICES:
            value = _CHOICES[name][value.upper()]
        values[name] = Duration(nanoseconds=value) if name in _DURATIONS else value
    return qos.QoSProfile(**values)
