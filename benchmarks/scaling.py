"""The paper's three scaling figures, into docs/images, and the fitted exponents."""

from pathlib import Path

import numpy as np
from contestants import microseconds, names_for
from matplotlib.figure import Figure
from oracles import to_urdf
from reporting import table

import coriolis_ros

SIZES = np.array([4, 8, 12, 20, 32, 48, 72, 100, 140, 200])
FITTED = SIZES >= 20
FIGURES = {"serial": ["serial_chain"], "binary": ["binary_tree"], "legged": ["biped", "quadruped"]}
CURVES = {
    "update": ("Algorithm 1", "#d9480f", "o"),
    "pinocchio": ("Pinocchio H, C, g", "#f59f00", "s"),
    "idyntree": ("iDynTree H, C, g", "#868e96", "^"),
    "christoffel": ("Algorithm 2", "#1864ab", "o"),
    "pinocchio_gamma": ("Pinocchio, nv calls for Γ", "#4dabf7", "s"),
}


def measure(family):
    """Times by statement, and the number of related pairs and triples: N d and N d^2, exactly."""
    rows, work = [], []
    for size in SIZES:
        model = getattr(coriolis_ros, family)(int(size))
        which = [*CURVES, "clear_matrices", "christoffel_alone"]
        rows.append(microseconds(names_for(model, to_urdf(model)), which, 41 if size < 72 else 11))
        depths = np.array([len(model._tree.ancestors(body)) for body in range(model.nv)])
        work.append((depths.sum(), (depths * (depths + 1) / 2).sum()))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}, np.transpose(work)


def exponent(values):
    return f"{np.polyfit(np.log(SIZES[FITTED]), np.log(values[FITTED]), 1)[0]:.2f}"


def takes_over(clearing, total):
    """The size from which clearing stays above half the time."""
    below = np.flatnonzero(clearing <= 0.5 * total)
    start = below[-1] + 1 if len(below) else 0
    return SIZES[start] if start < len(SIZES) else "never"


if __name__ == "__main__":
    first, second = [], []
    for name, families in FIGURES.items():
        figure = Figure(figsize=(5 * len(families), 3.8), constrained_layout=True)
        for axes, family in zip(
            figure.subplots(1, len(families), squeeze=False)[0], families, strict=True
        ):
            t, (pairs, triples) = measure(family)
            for key, (label, colour, marker) in CURVES.items():
                axes.loglog(SIZES, t[key], marker=marker, markersize=3, color=colour, label=label)
            axes.set(title=family.replace("_", " "), xlabel="joints", ylabel="time (µs)")
            axes.legend(fontsize=8)
            clearing, alone = t["clear_matrices"], t["christoffel_alone"]
            first.append(
                (
                    family,
                    exponent(pairs),
                    exponent(t["update"]),
                    takes_over(clearing, t["update"]),
                )
            )
            second.append(
                (
                    family,
                    exponent(triples),
                    exponent(t["christoffel"]),
                    exponent(alone),
                    takes_over(t["christoffel"] - alone, t["christoffel"]),
                )
            )
        figure.savefig(
            Path(__file__).parents[1] / "docs" / "images" / f"scaling_{name}.png", dpi=90
        )
    last = "Clearing is over half the time from"
    table(("Exponent, 20 to 200 joints", "N d", "`update`", last), first)
    table(("Exponent, 20 to 200 joints", "N d²", "`christoffel`", "Without clearing", last), second)
