"""The observer's services: Christoffel symbols, reset, tare and weigh."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from .._api.dynamics import Dynamics
from .._api.model import Model
from .._explanations.weighing import weigh
from .._model.description import unknown_name
from .._model.geometry import Array
from .._model.tree import Tree
from .._pipeline.pipeline import Pipeline
from .._realtime import protocol
from .._ros import messages
from .._ros.loop import LATCHED, Loop
from .._streams.faults import RESIDUAL
from .._streams.periods import SECOND
from .mirror import Mirror

try:
    from coriolis_ros_interfaces.srv import GetChristoffel
except ImportError:
    GetChristoffel = None

MOST_COORDINATES = 100  # A reply grows with the cube of this.


class Services:
    """Each handler fills in a response, or raises ValueError with the reason why it cannot."""

    def __init__(self, loop: Loop, mirror: Mirror, current: Callable[[], Pipeline]) -> None:
        self._node, self._mirror, self._current = loop.node, mirror, current
        self._symbols = loop.publisher(Float64MultiArray, "~/christoffel_symbols", LATCHED)
        for kind, name, handler in (
            (Trigger, "~/get_christoffel", self._get_christoffel),
            (Trigger, "~/reset", self._reset),
            (Trigger, "~/tare", self._tare),
            (Trigger, "~/weigh", self._weigh),
            (GetChristoffel, "~/christoffel_at", self._christoffel_at),
        ):
            if kind is not None:
                loop.node.create_service(kind, name, self._answering(handler))

    def _answering(self, handler: Callable[[Pipeline, Any, Any], None]) -> Callable[..., Any]:
        def answer(request: Any, response: Any) -> Any:
            try:
                handler(self._current(), request, response)
                response.success = True
            except (ValueError, MemoryError) as error:
                response.success, response.message = False, str(error)
            return response

        return answer

    def _get_christoffel(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        q, stamp = _requested_position(pipeline, [], [])
        Gamma = self._compute(pipeline, q)
        reply = {
            "names": pipeline.tree.coordinates,
            "position": q.tolist(),
            "stamp": stamp / SECOND,
            "shape": Gamma.shape,
            "indices": np.argwhere(Gamma).tolist(),
            "values": Gamma[Gamma != 0.0].tolist(),
        }
        response.message = json.dumps(reply, separators=(",", ":"))

    def _christoffel_at(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        q, stamp = _requested_position(pipeline, request.name, request.position)
        response.symbols.frombytes(self._compute(pipeline, q).tobytes())
        response.stamp.sec, response.stamp.nanosec = divmod(stamp, SECOND)
        response.names, response.position = pipeline.tree.coordinates, q.tolist()

    def _compute(self, pipeline: Pipeline, q: Array) -> Array:
        if pipeline.tree.nv > MOST_COORDINATES:
            raise ValueError(
                f"The service supports at most {MOST_COORDINATES} coordinates, and this robot has "
                f"{pipeline.tree.nv}. Use Dynamics.christoffel in a separate process."
            )
        Gamma = _dynamics_of(pipeline.tree).christoffel(q)
        self._symbols.publish(messages.multi_array(Gamma))
        return Gamma

    def _reset(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        self._mirror.command(protocol.Reset())
        response.message = "The observer restarts with the next sample, and the tare is cleared."

    def _tare(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        if pipeline.flow.level < RESIDUAL:
            raise ValueError(
                f"Cannot tare: there is no valid torque estimate yet. {_reasons(pipeline)}"
            )
        frames, touches = pipeline.settings.contact_frames, pipeline.core.view("in_contact")
        loaded = [frame for frame, on in zip(frames, touches, strict=True) if on > 0.0]
        bias = pipeline.mean_residual()
        response.message = (
            f"The bias {np.round(bias, 3).tolist()} is now subtracted from the residual."
        )
        if loaded:
            response.message += (
                f" It includes the contact forces at {loaded}. Call ~/reset to clear it."
            )
        if warning := pipeline.tare_warning():
            response.message += f" {warning}"
            self._node.get_logger().warning(warning)
        self._mirror.command(protocol.Tare(bias))

    def _weigh(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        if pipeline.flow.level < RESIDUAL:
            raise ValueError(
                "Cannot weigh the payload: there is no valid torque estimate yet. "
                f"{_reasons(pipeline)}"
            )
        weight = weigh(pipeline.tree, pipeline.settings, pipeline.core.recent)
        values = {"payload.mass": weight.mass, "payload.com": weight.com.tolist()}
        values["payload.com_error"] = weight.com_error
        result = self._node.set_parameters_atomically(
            [Parameter(name, value=value) for name, value in values.items()]
        )
        if not result.successful:
            raise ValueError(f"{weight.text} These values cannot be set: {result.reason}")
        response.message = weight.text


@functools.lru_cache(maxsize=1)
def _dynamics_of(tree: Tree) -> Dynamics:
    return Dynamics(Model(tree))


def _reasons(pipeline: Pipeline) -> str:
    return " ".join(pipeline.faults.explanations.values()) or "No complete sample has arrived yet."


def _check_position(pipeline: Pipeline) -> None:
    if not pipeline.flow.has_position:
        reason = _reasons(pipeline) or "Check that a driver publishes joint_states."
        raise ValueError(f"No complete joint state has arrived yet. {reason}")


def _requested_position(
    pipeline: Pipeline, names: Sequence[str], positions: Sequence[float]
) -> tuple[Array, int]:
    """Joints that are not named take their latest position. The stamp is 0 if none does."""
    joints = pipeline.joint_names
    if len(names) != len(positions):
        raise ValueError(
            f"There are {len(names)} names but {len(positions)} positions. Give one position for "
            "each name."
        )
    if len(set(names)) < len(names):
        raise ValueError(f"A joint is named twice in {list(names)}. Give each once.")
    q, stamp = pipeline.core.q.copy(), pipeline.flow.position_stamp
    for name, position in zip(names, positions, strict=True):
        if name not in joints:
            raise ValueError(unknown_name("joint", name, joints))
        if not abs(position) < 1e9:
            raise ValueError(f"The position of '{name}' is {position}. Give a finite number.")
        q[joints.index(name) - len(joints)] = position
    if len(names) < len(joints):
        _check_position(pipeline)
    return q, stamp if len(names) < len(joints) else 0
