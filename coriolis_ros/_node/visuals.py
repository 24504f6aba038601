"""Outputs for people, made at a rate that rqt_plot and RViz can draw."""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, PointStamped, WrenchStamped
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from .._explanations.hit import HitLocator
from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline
from .._ros import messages
from .._ros.loop import Loop
from .._ros.outlets import Outlet, Outlets
from .._streams.faults import CONTACTS

PERIOD = 0.02  # s
_ARROW_LENGTH = 0.003  # m/N
_HIT_SHARE = 0.04  # of a processor, at most. More would delay other programs on a small computer.


class Visuals:
    def __init__(self, loop: Loop, pipeline: Pipeline) -> None:
        self._parts, tree = pipeline.parts, pipeline.tree
        self._base = pipeline.settings.frame_prefix + tree.base_link
        self._locator = HitLocator(tree, pipeline.limbs, pipeline.parts)
        outlets = self._outlets = Outlets(loop)
        frames = pipeline.settings.contact_frames

        def plot(topic: str, names: tuple[str, ...] | list[str]) -> Outlet:
            return outlets.numbers(topic, partial(messages.efforts, names), [len(names)])

        self._residual = plot("~/plot/residual", pipeline.tree.coordinates)
        self._forces = plot("~/plot/forces", frames) if frames else None
        self._link, self._links = (
            outlets.add(String, f"~/hit/{n}") for n in ("link", "candidates")
        )
        self._wrench = outlets.add(WrenchStamped, "~/hit/wrench")
        self._point = outlets.add(PointStamped, "~/hit/point")
        self._markers = (
            outlets.add(MarkerArray, "~/markers") if pipeline.settings.publish_markers else None
        )
        self._of_hits = self._link, self._links, self._wrench, self._point
        self._collided: list[Array] = []
        self._collided_at, self._next_hit = 0, 0.0

    def publish_hit(self) -> None:
        """Of the records since the last one, unless that has used up the time for now."""
        if self._collided and time.monotonic() >= self._next_hit:
            records, self._collided, start = np.vstack(self._collided), [], time.thread_time()
            self._send_hit(self._collided_at, records)
            self._next_hit = time.monotonic() + (time.thread_time() - start) / _HIT_SHARE

    def poll(self) -> bool:
        """Whether anything is wanted."""
        self._outlets.poll()
        outlets = self._residual, self._forces, self._markers, *self._of_hits
        return any(outlet.wanted for outlet in outlets if outlet)

    def close(self) -> None:
        self._outlets.close()

    def publish(self, stamp: int, rows: Array) -> None:
        """From the records of one period, the last of which has that stamp."""
        parts = self._parts
        if self._residual.wanted:
            self._residual.send(stamp, _peaks(parts(rows, "residual")))
        if not len(rows := rows[parts(rows, "level") >= CONTACTS]):
            return
        if self._forces and self._forces.wanted:
            self._forces.send(
                stamp, _peaks(np.linalg.norm(parts(rows, "wrenches")[:, :, :3], axis=2))
            )
        collided = rows[parts(rows, "collision") > 0.0]
        if len(collided) and any(outlet.wanted for outlet in self._of_hits):
            self._collided.append(collided)
            self._collided_at = stamp
        if self._markers and self._markers.wanted:
            self._markers.send(self._arrows(rows[-1]))

    def _send_hit(self, stamp: int, records: Array) -> None:
        link, others, force, point = self._locator.locate(records)
        self._link.send(String(data=link))
        self._links.send(String(data=", ".join([link, *others])))
        if force is not None and point is not None:
            wrench = messages.wrench(self._base, np.concatenate([force, np.cross(point, force)]))
            self._wrench.send(messages.stamped(wrench, stamp))
            place = messages.in_frame(PointStamped(point=messages.xyz(Point, point)), self._base)
            self._point.send(messages.stamped(place, stamp))

    def _arrows(self, record: Array) -> MarkerArray:
        """One for the force at each contact frame, in the base link's frame."""
        parts, arrows = self._parts, []
        for index, start in enumerate(parts(record, "points")):
            # Unstamped, so that RViz draws it at the latest transform.
            arrow = Marker(ns="contact_forces", id=index, type=Marker.ARROW)
            arrow.action = Marker.ADD if parts(record, "in_contact")[index] > 0.0 else Marker.DELETE
            end = start + _ARROW_LENGTH * parts(record, "wrenches")[index, :3]
            arrow.points = [messages.xyz(Point, start), messages.xyz(Point, end)]
            arrow.scale.x, arrow.scale.y = 0.01, 0.02
            arrow.color.r, arrow.color.g, arrow.color.a = 0.9, 0.4, 1.0
            arrow.lifetime.nanosec = 500_000_000  # Arrows vanish when the observer stops.
            arrows.append(messages.in_frame(arrow, self._base))
        return MarkerArray(markers=arrows)


def _peaks(values: Array) -> Array:
    """For each curve, the value of largest size, so that short peaks show."""
    return values[np.abs(values).argmax(axis=0), range(values.shape[1])]
