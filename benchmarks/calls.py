"""The rest of the API, each call beside its counterpart in Pinocchio."""

import timeit

import numpy as np
from contestants import PEERS, STATEMENTS, microseconds, names_for, systems
from linkages import BIPED, BIPED_LOOPS
from oracles import GO2
from reporting import table
from scenes import DOG, dog

from coriolis_ros import Dynamics, Estimator, Model, MomentumObserver

THREE_CALLS = STATEMENTS["pinocchio"]
# Each statement runs once for every sample of a log, since an estimator notices repeated values.
OBSERVERS = {
    "MomentumObserver.update": "observer.update(t, q, v, effort)",
    "Estimator.update": "estimator.update(t, x, dx, effort, gyro, force)",
    "Estimator.run": None,
}


def other_calls():
    ratios, which = {}, [*PEERS, *PEERS.values()]
    for name, model, urdf in systems():
        t = microseconds(names_for(model, urdf), which, rounds=101)
        ratios[name] = [f"{t[peer] / t[ours]:.1f}x" for ours, peer in PEERS.items()]
    peers = [peer.partition("(")[0] for peer in PEERS.values()]
    columns = [f"`{ours}`" for ours in PEERS], [f"`{peer}`" for peer in peers]
    table(("Call", "Pinocchio's", *ratios), list(zip(*columns, *ratios.values(), strict=True)))


def observers():
    model, log = Model.from_urdf(GO2, True), dog(10.0, 1000)
    names = names_for(model, GO2.read_text())
    names |= {"log": log, "observer": MomentumObserver(model)}
    names |= {
        "estimator": Estimator(**DOG),
        "samples": list(zip(log[0].tolist(), *log[1:], strict=True)),
    }
    assert names["estimator"].run(*log).valid.all()
    loop, rows = "for t, x, dx, effort, gyro, force in samples: {}", []
    for name, ours in OBSERVERS.items():
        statements = loop.format(ours) if ours else "estimator.run(*log)", loop.format(THREE_CALLS)
        timers = [timeit.Timer(statement, globals=names) for statement in statements]
        rounds = [[timer.timeit(1) for timer in timers] for _ in range(31)]
        mine, other = 1e6 * np.median(rounds, axis=0) / len(log[0])
        rows.append((f"`{name}`", f"{mine:.2f}", f"{other:.2f}", f"{other / mine:.1f}x"))
    table(("Go2", "µs a sample", "Pinocchio's H, C and g (µs)", "Ratio"), rows)


def loops():
    """The joints move from call to call, so that the loops must be closed anew."""
    timers = []
    for options in (BIPED_LOOPS, {}):
        model = Model.from_urdf(BIPED, True, **options)
        speeds = np.ones(model.nv)
        steps = 0.2 * np.sin(np.linspace(0, 2 * np.pi, 1000))  # one second at 1 kHz
        path = [model.integrate(model.neutral(), step * speeds) for step in steps]
        names = {"dynamics": Dynamics(model), "path": path, "v": speeds}
        timers.append(timeit.Timer("for q in path: dynamics.update(q, v)", globals=names))
    rounds = [[timer.timeit(1) for timer in timers] for _ in range(51)]
    closed, tree = 1e6 * np.median(rounds, axis=0) / len(path)
    row = "linkage_biped", f"{closed:.2f}", f"{tree:.2f}", f"{closed / tree:.1f}"
    table(("Robot", "`update` with four loops (µs)", "Its open tree (µs)", "Ratio"), [row])
