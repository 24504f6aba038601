"""Speed against Pinocchio and iDynTree, start-up time, and the paper's checks of accuracy."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import warnings

import numpy as np
from calls import loops, observers, other_calls
from contestants import microseconds, names_for, systems
from oracles import GO2
from paper_checks import paper_errors, symbolic_christoffel
from reporting import machine, table

import coriolis_ros
from coriolis_ros._installation import config_file

PAPER = {
    "serial_chain": (18, 122),
    "binary_tree": (10, 33),
    "biped": (13, 64),
    "quadruped": (10, 37),
}
PAPER_COLUMN = "Paper, other hardware (µs)"


def _speed_table(timed, ours, peer, more, paper):
    """`more` maps a column's title to what it shows of the times."""
    rows, ratios = [], []
    for name, nv, t in timed:
        ratios.append(t[peer] / t[ours])
        own = name, nv, f"{t[ours]:.2f}", f"{t[peer]:.1f}", f"{ratios[-1]:.1f}x"
        others = [show(t) for show in more.values()]
        rows.append((*own, *others, PAPER[name][paper] if name in PAPER else ""))
    mean = np.exp(np.log(ratios[:-1]).mean())
    rows.insert(-1, ("geometric mean of these", "", "", "", f"{mean:.1f}x", *[""] * len(more), ""))
    table(("System", "nv", f"`{ours}` (µs)", "Pinocchio (µs)", "Ratio", *more, PAPER_COLUMN), rows)


def speed():
    which = "update", "update_with_Hdot", "pinocchio", "idyntree", "christoffel", "pinocchio_gamma"
    timed = [
        (name, model.nv, microseconds(names_for(model, urdf), which, rounds=301))
        for name, model, urdf in systems()
    ]
    more = {
        "Once Hdot is read": lambda t: f"{t['pinocchio'] / t['update_with_Hdot']:.1f}x",
        "iDynTree (µs)": lambda t: f"{t['idyntree']:.0f}",
    }
    _speed_table(timed, "update", "pinocchio", more, paper=0)
    _speed_table(timed, "christoffel", "pinocchio_gamma", {}, paper=1)


def start_up():
    programs = {
        "`Dynamics.update`": "m = c.quadruped(12); c.Dynamics(m).update(m.neutral(), [0] * m.nv)",
        "`Estimator.update`": f"c.Estimator('{config_file('arm.urdf')}').update(0, *[[0] * 7] * 3)",
    }
    rows = []
    for label, code in programs.items():
        with tempfile.TemporaryDirectory() as cache:
            environment, spent = os.environ | {"NUMBA_CACHE_DIR": cache}, []
            for _ in ("cold", "warm"):
                start, program = time.perf_counter(), f"import coriolis_ros as c; {code}"
                subprocess.run([sys.executable, "-c", program], env=environment, check=True)
                spent.append(f"{time.perf_counter() - start:.1f}")
        rows.append((label, *spent))
    table(("From starting Python to the first result", "Cold (s)", "Warm (s)"), rows)


def trajectory(states=20_000):
    model = coriolis_ros.Model.from_urdf(GO2, True)
    dynamics, q, v = (
        coriolis_ros.Dynamics(model),
        np.ones((states, model.nq)),
        np.ones((states, model.nv)),
    )

    def loop():
        H, C = np.zeros((2, states, model.nv, model.nv))
        for state in range(states):
            dynamics.update(q[state], v[state])
            H[state], C[state] = dynamics.H, dynamics.C

    calls = {"`trajectory`": lambda: dynamics.trajectory(q, v), "a loop over `update`": loop}
    rows = [
        (name, f"{1e6 * min(timeit.repeat(call, number=1)) / states:.2f}")
        for name, call in calls.items()
    ]
    table((f"{states} states of Go2", "µs a state"), rows)


def symbolic():
    rows = []
    for bodies in (2, 3, 4, 5):
        start = time.perf_counter()
        symbolic_christoffel(coriolis_ros.binary_tree(bodies))
        rows.append((bodies, f"{time.perf_counter() - start:.1f}"))
    table(("Binary tree, bodies", "SymPy's partial derivatives of H (s)"), rows)


def accuracy():
    rows = [
        (bodies, *(f"{error:.1e}" for error in paper_errors(bodies))) for bodies in (10, 20, 30)
    ]
    rows.append(("paper", "1.3e-11 at 10, 1.4e-09 at worst", "1.8e-12", "", "1.6e-11"))
    table(
        ("Bodies", "C v - RNEA", "Hdot - C - Cᵀ", "The same, with Pinocchio's Hdot", "C - Γ v"),
        rows,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", coriolis_ros.ModelWarning)
    print(machine())
    for part in (speed, other_calls, loops, observers, start_up, trajectory, symbolic, accuracy):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
