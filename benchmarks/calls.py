"""The rest of the API on Go2, each call beside its counterpart in Pinocchio."""

import timeit

import numpy as np
from contestants import STATEMENTS, names_for
from oracles import GO2, pin
from reporting import table
from scenes import DOG, dog

from coriolis_ros import Estimator, Model, MomentumObserver

THREE_CALLS = STATEMENTS["pinocchio"]
# Each statement runs once for every sample of a log, since an estimator notices repeated values.
PAIRS = {
    "inverse_dynamics": ("dynamics.inverse_dynamics(q, v, v)", "rnea", "rnea(M, D, Q, V, V)"),
    "frame_pose": (
        "dynamics.frame_pose(q, 'FL_foot')",
        "framesForwardKinematics",
        "poses(M, D, Q)",
    ),
    "frame_jacobian": (
        "dynamics.frame_jacobian(q, 'FL_foot')",
        "computeFrameJacobian",
        "jacobian(M, D, Q, foot, aligned)",
    ),
    "MomentumObserver.update": ("observer.update(t, q, v, effort)", "H, C and g", THREE_CALLS),
    "Estimator.update": (
        "estimator.update(t, x, dx, effort, gyro, force)",
        "H, C and g",
        THREE_CALLS,
    ),
    "Estimator.run": (None, "H, C and g", THREE_CALLS),
}


def other_calls():
    model, log = Model.from_urdf(GO2, True), dog(10.0, 1000)
    names = names_for(model, GO2.read_text())
    names |= {"rnea": pin.rnea, "poses": pin.framesForwardKinematics, "log": log}
    names |= {"jacobian": pin.computeFrameJacobian, "aligned": pin.LOCAL_WORLD_ALIGNED}
    names |= {"foot": names["M"].getFrameId("FL_foot"), "observer": MomentumObserver(model)}
    names |= {
        "estimator": Estimator(**DOG),
        "samples": list(zip(log[0].tolist(), *log[1:], strict=True)),
    }
    assert names["estimator"].run(*log).valid.all()
    loop, rows = "for t, x, dx, effort, gyro, force in samples: {}", []
    for name, (ours, peer, theirs) in PAIRS.items():
        statements = loop.format(ours) if ours else "estimator.run(*log)", loop.format(theirs)
        timers = [timeit.Timer(statement, globals=names) for statement in statements]
        rounds = [[timer.timeit(1) for timer in timers] for _ in range(11)]
        mine, other = 1e6 * np.median(rounds, axis=0) / len(log[0])
        rows.append((f"`{name}`", f"{mine:.2f}", peer, f"{other:.2f}", f"{other / mine:.1f}x"))
    table(("Go2", "µs a sample", "Pinocchio", "µs", "Ratio"), rows)
