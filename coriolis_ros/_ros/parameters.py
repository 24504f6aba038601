"""Presents the settings as ROS parameters, with descriptors, and vets every change."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from .._model.description import unknown_name
from .._settings.settings import (
    JOINT_RULES,
    LINK_INERTIA,
    RULES,
    Rule,
    Settings,
    SettingsError,
    parse_settings,
)
from .loop import given_parameters

_AT_START = ("format_version", "realtime_priority", "cpu_affinity", "stock_executor")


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
        self.settings, foreign = parse_settings(given_parameters(node))
        if foreign:
            node.get_logger().warning(f"These parameters are not the observer's: {foreign}.")
        self._described: set[str] = set()
        self._declaring = False
        self._declare(RULES)
        self._declare({f"links.{link}.inertia": LINK_INERTIA for link in self.settings.links})
        node.add_on_set_parameters_callback(self._on_set)

    def declare_joints(self, joints: Iterable[str]) -> None:
        for joint in joints:
            self._declare({f"joints.{joint}.{name}": rule for name, rule in JOINT_RULES.items()})

    def _declare(self, rules: Mapping[str, Rule]) -> None:
        values = self.settings.flat()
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
        try:
            settings, foreign = parse_settings(self.settings.flat() | changes)
            if foreign:
                raise SettingsError(unknown_name("parameter", foreign[0], RULES))
            self._apply(settings)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)
