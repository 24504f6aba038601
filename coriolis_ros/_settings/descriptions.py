"""The description that some settings name, and what an edit since their calibration outdates."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import replace

from .._model.description import Description, ModelError
from .._model.differences import changed_links
from .._model.export import source_of, urdf_text
from .._model.packages import portable_path
from .._model.reading import Source, read_description
from .rules import SettingsError
from .settings import Settings


def xacro_arguments(entries: Iterable[str]) -> dict[str, str]:
    arguments = {}
    for entry in entries:
        name, separator, arguments[name] = entry.partition(":=")
        if not (name and separator):
            raise SettingsError(f"The xacro argument '{entry}' is not of the form name:=value.")
    return arguments


def named_description(settings: Settings, fallback: Source | None = None) -> Description | None:
    """The description that the settings name, else `fallback`, else None."""
    if settings.robot_description:
        description = _copy_or_its_source(settings)
    elif settings.urdf:
        description = read_description(settings.urdf, xacro_arguments(settings.xacro_args))
    elif fallback is not None:
        description = read_description(fallback)
    else:
        return None
    if edited := edited_links(description, settings):
        description.doubts += (
            f"The description has changed since the calibration, at the links {edited}. The new "
            "description is used, without the calibrated inertias of those links. Friction, "
            "thresholds and the other inertias are kept. Run `coriolis calibrate` again.",
        )
    return description


def read_source(copy: Description) -> Description | None:
    """The file of which `calibrate` made this copy, if it can be read."""
    if source := source_of(copy.text):
        try:
            return read_description(source[0], xacro_arguments(source[1:]))
        except ModelError:
            pass
    return None


def edited_links(description: Description, settings: Settings) -> list[str]:
    """Those whose bodies differ from what the inertias of these settings were fitted for."""
    fitted_for = settings.calibrated_description or settings.robot_description
    if not (fitted_for and settings.links) or fitted_for == description.text:
        return []
    return changed_links(_read_once(fitted_for), description)


def with_valid_inertias(settings: Settings, description: Description) -> Settings:
    edited = edited_links(description, settings)
    links = {link: numbers for link, numbers in settings.links.items() if link not in edited}
    return replace(settings, links=links)


def naming(settings: Settings, urdf: str = "", text: str = "") -> Settings:
    """With another description, and a record of the one that was calibrated."""
    fitted_for = settings.calibrated_description or settings.robot_description
    return replace(settings, urdf=urdf, robot_description=text, calibrated_description=fitted_for)


def with_copy(settings: Settings, description: Description) -> Settings:
    """For a calibrated file, which can then be moved, and can notice a later edit."""
    if not description.files:
        return replace(settings, calibrated_description="")
    if settings.robot_description:  # It was a copy, and its source has changed.
        source = source_of(settings.robot_description)
    else:
        source = [portable_path(settings.urdf), *settings.xacro_args]
    copy = urdf_text(description, source)
    if settings.urdf.startswith("package:") and not settings.robot_description:
        return replace(settings, calibrated_description=copy)
    if settings.independent_joints and not description.text:  # A URDF cannot hold MJCF's loops.
        return replace(settings, urdf=source[0], calibrated_description=copy)
    return replace(naming(settings, text=copy), xacro_args=(), calibrated_description="")


def _copy_or_its_source(settings: Settings) -> Description:
    copy = read_description(settings.robot_description)
    source = read_source(copy) if settings.links else None
    if source is None or not changed_links(copy, source):
        return copy
    if _moving_joints(source) == _moving_joints(copy):
        return source
    copy.doubts += (
        f"'{source.files[0]}' has changed since the calibration, and has other joints. The "
        "parameter file's own copy is used. Calibrate the new description.",
    )
    return copy


def _moving_joints(description: Description) -> set[str]:
    return {name for name, joint in description.joints.items() if joint.kind != "fixed"}


_read_once = functools.lru_cache(maxsize=1)(read_description)
