"""Settings from dotted names, among which may be other nodes' parameters."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from .._model.description import unknown_name
from .rules import Rule, SettingsError
from .settings import (
    ATTRIBUTES,
    FORMAT_VERSION,
    GROUPS,
    LEGGED_GAIN,
    RULES,
    ContactSettings,
    JointSettings,
    LoopSettings,
    Settings,
)

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


def parse_settings(
    flat: Mapping[str, Any], shared: Collection[str] = ()
) -> tuple[Settings, list[str]]:
    """The settings, and a warning for what was passed over.

    The `shared` names stand in a section for other nodes too, so they may be anything. Any other
    name is refused where it looks like a misspelling of ours.
    """
    version = flat.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingsError(
            f"'format_version' is {version}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade coriolis_ros."
        )
    top, foreign, warnings = {}, [], []
    groups: dict[str, dict[str, dict[str, Any]]] = {group: {} for group in GROUPS}
    for name, value in flat.items():
        group, _, rest = name.partition(".")
        owner, _, leaf = rest.rpartition(".")
        if name in RULES:
            if value is not None or RULES[name].element is None:  # ROS reads [] as no value.
                top[ATTRIBUTES[name]] = RULES[name].checked(name, value)
        elif owner and leaf in GROUPS.get(group, ()):
            groups[group].setdefault(owner, {})[leaf] = _member(name, group, leaf, value)
        elif group not in _OF_ROS:
            doubt = _misspelling(name)
            if doubt and name not in shared:
                raise SettingsError(doubt)
            if doubt:
                warnings.append(f"{doubt.partition(' Valid names')[0]} It is ignored.")
            else:
                foreign.append(name)
    if foreign:
        warnings.append(
            f"These parameters do not belong to the observer, and are ignored: {foreign}."
        )
    settings = Settings(
        **top,
        joints={joint: JointSettings(**terms) for joint, terms in groups["joints"].items()},
        links={link: terms["inertia"] for link, terms in groups["links"].items()},
        contacts={frame: ContactSettings(**terms) for frame, terms in groups["contacts"].items()},
        loops={loop: LoopSettings(**terms) for loop, terms in groups["loops"].items()},
        given=frozenset(flat),
    )
    has_feet = settings.is_legged and settings.contact_frames
    if settings.format_version >= 2 and has_feet and "gain" not in flat:
        settings = replace(settings, gain=LEGGED_GAIN)
    return settings, warnings


def rule_for(name: str) -> Rule | None:
    group, _, rest = name.partition(".")
    owner, _, leaf = rest.rpartition(".")
    return RULES.get(name) or (GROUPS.get(group, {}).get(leaf) if owner else None)


def strictly(flat: Mapping[str, Any]) -> Settings:
    """For names that were meant for the observer alone."""
    settings, _ = parse_settings(flat)
    for name in flat:
        if not rule_for(name) and name.partition(".")[0] not in _OF_ROS:
            raise SettingsError(unknown_name("parameter", name, RULES))
    return settings


def changed(settings: Settings, changes: Mapping[str, Any], *, regain: bool = False) -> Settings:
    """With `regain`, a gain that was never given gets the default for the new settings."""
    flat = settings.flat()
    if regain and "gain" not in settings.given:
        del flat["gain"]
    return replace(strictly(flat | dict(changes)), given=settings.given | changes.keys())


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        is_group = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if is_group else {f"{prefix}{key}": value}
    return flat


def _member(name: str, group: str, leaf: str, value: Any) -> Any:
    rule = GROUPS[group][leaf]
    value = rule.checked(name, () if value is None and rule.element else value)
    if leaf == "effort_scale" and value == 0:
        raise SettingsError(f"'{name}' is 0, which would ignore the effort. Give 1 or -1.")
    if leaf == "inertia" and value[0] < 0.0:
        raise SettingsError(f"'{name}' starts with a negative mass. Give zero or more.")
    return value


def _misspelling(name: str) -> str | None:
    group, _, rest = name.partition(".")
    if group in GROUPS and rest:
        leaf = rest.rpartition(".")[2]
        return f"'{name}': {unknown_name(f'{group[:-1]} setting', leaf, GROUPS[group])}"
    ours = [*RULES, *(GROUPS if rest else ())]
    if any(difflib.get_close_matches(each.lower(), ours, cutoff=0.75) for each in (group, name)):
        return unknown_name("parameter", name, RULES)
    return None
