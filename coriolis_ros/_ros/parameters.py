"""Presents the settings as ROS parameters, with descriptors, and vets every change."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from .._settings.parameter_file import NONE_APPLIES
from .._settings.parsing import changed, parse_settings
from .._settings.rules import Rule
from .._settings.settings import (
    CONTACT_RULES,
    FORMAT_VERSION,
    JOINT_RULES,
    LINK_INERTIA,
    LOOP_RULES,
    RULES,
    Settings,
)
from . import qos
from .arguments import given_parameters, given_values

_AT_START = (
    "format_version",
    "realtime_priority",
    "cpu_affinity",
    "stock_executor",
    "frame_prefix",
)


def declare(node: Any, name: str, rule: Rule, value: Any, read_only: bool = False) -> None:
    # Dynamic typing lets an integer stand for a float. The rule checks the type.
    descriptor = ParameterDescriptor(description=rule.meaning, dynamic_typing=True)
    descriptor.read_only = read_only
    descriptor.additional_constraints = " | ".join(rule.choices)
    if rule.limits and rule.element is None:
        low, high = rule.limits
        if isinstance(rule.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    if node.has_parameter(name):  # It was set before its joint was known.
        node.undeclare_parameter(name)
    value = list(value) if isinstance(value, tuple) else value
    node.declare_parameter(name, value, descriptor, ignore_override=True)


class Parameters:
    """`apply` gets each new set of settings, and refuses it by raising ValueError."""

    def __init__(self, node: Any, apply: Callable[[Settings], None]) -> None:
        self._node, self._apply = node, apply
        given = given_values(sys.argv, node.get_fully_qualified_name(), given_parameters(node))
        self.settings, warnings = parse_settings(given.flat, given.shared)
        for warning in (*given.notes, *warnings):
            node.get_logger().warning(warning)
        self.complaint = " ".join(note for note in given.notes if NONE_APPLIES in note)
        self._described: set[str] = set()
        self._declaring = False
        self._declare(RULES)
        self.qos = qos.overrides_among(given.flat)
        for topic, policies in self.qos.items():
            for policy, value in policies.items():
                name = f"{qos.PREFIX}{topic}.publisher.{policy}"
                declare(node, name, qos.POLICIES[policy], value, read_only=True)
        self._declare({f"links.{link}.inertia": LINK_INERTIA for link in self.settings.links})
        loops = self.settings.loops
        self._declare(
            {f"loops.{x}.{name}": rule for x in loops for name, rule in LOOP_RULES.items()}
        )
        node.add_on_set_parameters_callback(self._on_set)

    def declare_members(self, frames: Iterable[str], joints: Iterable[str]) -> None:
        """Not from within `apply`, since rclpy is then in the middle of setting a parameter."""
        rules = {
            f"contacts.{x}.{name}": rule for x in frames for name, rule in CONTACT_RULES.items()
        }
        rules |= {f"joints.{x}.{name}": rule for x in joints for name, rule in JOINT_RULES.items()}
        self._declare(rules)

    def _declare(self, rules: Mapping[str, Rule]) -> None:
        values = self.settings.flat()
        if "format_version" not in self.settings.given:  # So that a dump keeps its thresholds.
            values["format_version"] = FORMAT_VERSION
        self._declaring = True  # Declaring calls `_on_set` too.
        for name in rules.keys() - self._described:
            rule = rules[name]
            declare(self._node, name, rule, values.get(name, rule.default), name in _AT_START)
        self._declaring = False
        self._described.update(rules)

    def _on_set(self, parameters: list[Any]) -> Any:
        if self._declaring:
            return SetParametersResult(successful=True)
        changes = {each.name: each.value for each in parameters}
        if any(name.startswith(qos.PREFIX) for name in changes):
            reason = (
                "'qos_overrides' are read only at start-up. Restart the node with the new values."
            )
            return SetParametersResult(successful=False, reason=reason)
        try:
            settings = changed(self.settings, changes)
            self._apply(settings)
        except Exception as error:  # Whatever a value leads to, the node runs on without it.
            return SetParametersResult(successful=False, reason=str(error) or repr(error))
        self.settings = settings
        return SetParametersResult(successful=True)
