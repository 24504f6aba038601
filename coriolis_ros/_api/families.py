"""The four families of systems that the paper times, at any size.

The paper gives their topology only. Lengths, axes and inertias here are drawn from a seed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._model.description import ModelError
from .builder import ModelBuilder
from .model import Model


def serial_chain(joints: int, seed: int = 0) -> Model:
    """Revolute joints in a row, on a fixed base."""
    return _revolute_tree("serial_chain", range(joints), False, seed)


def binary_tree(joints: int, seed: int = 0) -> Model:
    """One revolute joint on a fixed base, and two more on each link after it."""
    return _revolute_tree("binary_tree", [(i + 1) // 2 for i in range(joints)], False, seed)


def biped(joints: int, seed: int = 0) -> Model:
    """A floating trunk with two serial legs that share the joints."""
    return _revolute_tree("biped", [max(i - 1, 0) for i in range(joints)], True, seed)


def quadruped(joints: int, seed: int = 0) -> Model:
    """A floating trunk with four serial legs that share the joints."""
    return _revolute_tree("quadruped", [max(i - 3, 0) for i in range(joints)], True, seed)


def _revolute_tree(name: str, parents: Sequence[int], floating: bool, seed: int) -> Model:
    """Link i + 1 hangs on link `parents[i]`."""
    if not parents:
        raise ModelError(f"A {name} needs at least one joint.")
    random = np.random.default_rng(seed)
    builder = ModelBuilder(name)
    for link in range(len(parents) + 1):
        mass, spread = random.uniform(0.5, 1.5), random.uniform(0.001, 0.01, 3)
        com, rpy = random.uniform(-0.1, 0.1, 3), random.uniform(-np.pi, np.pi, 3)
        builder.add_link(f"link{link}", mass, com, mass * (spread.sum() - spread), rpy)
    for link, parent in enumerate(parents, start=1):
        builder.add_joint(
            f"joint{link}",
            "revolute",
            f"link{parent}",
            f"link{link}",
            xyz=random.uniform(-0.3, 0.3, 3),
            rpy=random.uniform(-np.pi, np.pi, 3),
            axis=np.eye(3)[link % 3],
        )
    return builder.build(floating)
