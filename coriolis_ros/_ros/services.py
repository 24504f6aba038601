"""The observer's services: Christoffel symbols, reset and tare."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from .._model.description import unknown_name
from .._model.geometry import Array
from .._streams.pipeline import RESIDUAL, Pipeline
from .._streams.timeline import SECOND
from . import messages
from .loop import LATCHED, Loop

try:
    from coriolis_ros_interfaces.srv import GetChristoffel
except ImportError:
    GetChristoffel = None

MOST_COORDINATES = 100  # A reply holds up the loop, and grows with the cube of this.


class Services:
    """Each handler fills in a response, or raises ValueError with the reason why it cannot."""

    def __init__(self, loop: Loop, current: Callable[[], Pipeline]) -> None:
        self._current = current
        self._symbols = loop.publisher(Float64MultiArray, "~/christoffel_symbols", LATCHED)
        for kind, name, handler in (
            (Trigger, "~/get_christoffel", self._get_christoffel),
            (Trigger, "~/reset", self._reset),
            (Trigger, "~/tare", self._tare),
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
        stamp = _latest_stamp(pipeline)
        Gamma = self._compute(pipeline, pipeline.q)
        reply = {
            "names": pipeline.model.coordinate_names,
            "position": pipeline.q.tolist(),
            "stamp": stamp / SECOND,
            "shape": Gamma.shape,
        }
        response.message = f"{json.dumps(reply)[:-1]}, {_sparse_json(Gamma)}}}"

    def _christoffel_at(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        q, stamp = _requested_position(pipeline, request.name, request.position)
        response.symbols.frombytes(self._compute(pipeline, q).tobytes())
        response.stamp.sec, response.stamp.nanosec = divmod(stamp, SECOND)
        response.names, response.position = pipeline.model.coordinate_names, q.tolist()

    def _compute(self, pipeline: Pipeline, q: Array) -> Array:
        if pipeline.model.nv > MOST_COORDINATES:
            raise ValueError(
                f"The service stops at {MOST_COORDINATES} coordinates, and this robot has "
                f"{pipeline.model.nv}. Use Dynamics.christoffel, in a process of its own."
            )
        Gamma = pipeline.dynamics.christoffel(q)
        self._symbols.publish(messages.multi_array(Gamma))
        return Gamma

    def _reset(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        pipeline.reset()
        response.message = "The observer restarts with the next sample, without any tare."

    def _tare(self, pipeline: Pipeline, request: Any, response: Any) -> None:
        if pipeline.level < RESIDUAL:
            raise ValueError(f"There is no residual to take as bias. {pipeline.faults.latest}")
        contacts = pipeline.contacts
        loaded = [f for f, on in zip(contacts.frames, contacts.in_contact, strict=True) if on]
        response.message = f"Took {np.round(pipeline.residual, 3).tolist()} as bias."
        if loaded:
            response.message += f" That includes the contacts at {loaded}; ~/reset undoes it."
        pipeline.tare()


def _sparse_json(Gamma: Array) -> str:
    """The members `indices` and `values`. The loop waits for this, so no text is made twice."""
    entries = np.flatnonzero(Gamma)
    distinct, which = np.unique(Gamma.ravel()[entries], return_inverse=True)  # Gamma is symmetric.
    values = np.array(list(map(repr, distinct.tolist())), dtype=object)[which]
    indices = map(_index_texts(len(Gamma)).__getitem__, entries.tolist())
    return f'"indices": [{",".join(indices)}], "values": [{",".join(values)}]'


class _IndexTexts(dict[int, str]):
    def __init__(self, n: int) -> None:
        self._n = n

    def __missing__(self, entry: int) -> str:
        n = self._n
        self[entry] = f"[{entry // n // n},{entry // n % n},{entry % n}]"
        return self[entry]


_index_texts = functools.lru_cache(maxsize=1)(_IndexTexts)


def _latest_stamp(pipeline: Pipeline) -> int:
    if pipeline.position_stamp is None:
        reason = pipeline.faults.latest or "Is anything publishing joint_states?"
        raise ValueError(f"No complete joint state has arrived yet. {reason}")
    return pipeline.position_stamp


def _requested_position(
    pipeline: Pipeline, names: Sequence[str], positions: Sequence[float]
) -> tuple[Array, int]:
    """Joints that are not named take their latest position. The stamp is 0 if none does."""
    joints = pipeline.joint_names
    if len(names) != len(positions):
        raise ValueError(f"There are {len(names)} names but {len(positions)} positions.")
    if len(set(names)) < len(names):
        raise ValueError(f"A joint is named twice in {list(names)}. Give each once.")
    q = pipeline.q.copy()
    for name, position in zip(names, positions, strict=True):
        if name not in joints:
            raise ValueError(unknown_name("joint", name, joints))
        if not abs(position) < 1e9:
            raise ValueError(f"The position of '{name}' is {position}. Give a finite one.")
        q[joints.index(name) - len(joints)] = position
    return q, _latest_stamp(pipeline) if len(names) < len(joints) else 0
