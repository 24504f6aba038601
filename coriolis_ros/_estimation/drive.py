"""From what the sensors report to the q, v and tau of the model."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import WIDTH
from .._compiler.loops import copy
from .._compiler.state import Floats, Floats2, Ints, Ints2, State
from .._compiler.table import block, one
from .._compiler.vectors import spatial
from .._dynamics import fields as f
from .._dynamics.frames import placed_link
from .._dynamics.kinematics import body_count
from .._dynamics.spatial import cross, put, times, vector_at
from .._dynamics.workspace import Workspace
from .._model.geometry import Array
from .._model.linkage import Linkage
from .._model.tree import GROUND, Tree
from .._settings.robot import PASSIVE_TERMS
from .._settings.settings import JOINT_RULES, JointSettings, Settings
from .._streams.sample import ANGULAR, GRAVITY, LINEAR, Sample
from .momentum import Observer

_SATURATED = 20.0  # Beyond this, tanh is 1 to the last digit.
_VISCOUS, _COULOMB, _STIFFNESS, _BIAS = range(len(PASSIVE_TERMS))


class Drives(State):
    """The settings of each joint, by slot."""

    sharpness: float  # one over `coulomb_velocity`
    includes_gravity: bool
    leader: Ints  # the joint towards which a slot's effort counts
    effort_scale: Floats
    position_offset: Floats
    viscous: Floats
    coulomb: Floats
    load_friction: Floats
    stiffness: Floats
    ripple_sin: Floats
    ripple_cos: Floats
    bias: Floats
    couplings: Ints2  # (entries, 2): a joint, and another with which its motor turns
    ratios: Floats
    passive: Floats2  # (bodies, PASSIVE_TERMS) of a loop's dependent joints; empty for a tree

    def __init__(self, tree: Tree, settings: Settings) -> None:
        joints, followers = tree.joint_names, tree.followers.values()
        terms = [settings.joint(name) for name in (*joints, *tree.followers)]
        for name in self.members.keys() & JOINT_RULES.keys():
            setattr(self, name, np.array([getattr(each, name) for each in terms], float))
        self.effort_scale[len(joints) :] *= [mimic.multiplier for mimic in followers]
        self.leader = np.array([*range(len(joints)), *(joints.index(m.leader) for m in followers)])
        self.sharpness = 1.0 / settings.coulomb_velocity
        self.includes_gravity = settings.effort_includes_gravity
        self.couplings, self.ratios = coupling_arrays(tree)
        self.passive = np.zeros((len(tree.bodies) * tree.has_loops, len(PASSIVE_TERMS)))
        for body in tree.dependent if isinstance(tree, Linkage) else ():
            joint = tree.body_joints[body]
            of_ball = JointSettings(viscous=joint.drive.viscous * (joint.kind == "universal"))
            own = settings.joints.get(joint.name, of_ball)
            self.passive[body] = [getattr(own, term) for term in PASSIVE_TERMS]


def coupling_arrays(tree: Tree) -> tuple[Ints2, Floats]:
    table = np.reshape(tree.couplings, (-1, 3))
    return table[:, :2].astype(int), table[:, 2].astype(float)


@inline
def direction(sharpness: float, velocity: float) -> float:
    x = sharpness * velocity
    if abs(x) > _SATURATED:
        return math.copysign(1.0, x)
    return 1.0 - 2.0 / (math.exp(2.0 * x) + 1.0)  # tanh, at half the cost of the C library's


@inline
def set_motor_speeds(drives: Drives, v: Array, speeds: Array) -> None:
    copy(v, speeds)
    for k in range(len(drives.ratios)):
        speeds[drives.couplings[k, 0]] += drives.ratios[k] * v[drives.couplings[k, 1]]


@inline
def _motor_friction(drives: Drives, j: int, speed: float, weight: float) -> float:
    sliding = drives.coulomb[j] + drives.load_friction[j] * abs(weight)
    viscous = drives.viscous[j] * speed
    return float(viscous + sliding * direction(drives.sharpness, speed) if sliding else viscous)


@inline
def add_passive_forces(drives: Drives, work: Workspace, observer: Observer) -> None:
    """The friction and the springs of a loop's dependent joints, by (tautransform)."""
    G, terms = work.G, drives.passive
    for i in range(len(terms)):
        body = one(work.table, i)
        position, rate = body[f.ANGLE] + body[f.TRAVEL], body[f.RATE]
        lost = terms[i, _VISCOUS] * rate + terms[i, _STIFFNESS] * position - terms[i, _BIAS]
        if terms[i, _COULOMB]:
            lost += terms[i, _COULOMB] * direction(drives.sharpness, rate)
        for entry in range(G.starts[i], G.starts[i + 1]):
            observer.friction[G.columns[entry]] += G.values[entry] * lost


@part
def set_efforts(
    drives: Drives, sample: Sample, speeds: Floats, g: Floats, observer: Observer
) -> None:
    """An effort that is not reported counts as zero. `g` is that of the joints."""
    joints, first = len(g), len(observer.effort) - len(g)
    tau, friction = observer.effort[first:], observer.friction[first:]
    for j in range(joints):
        tau[j] = 0.0
    for slot in range(len(drives.leader)):
        if not math.isnan(sample.effort[slot]):  # Followers count by (tautransform).
            tau[drives.leader[slot]] += drives.effort_scale[slot] * sample.effort[slot]
    for j in range(joints):
        q = sample.position[j] + drives.position_offset[j]
        lost = (
            _motor_friction(drives, j, speeds[j], g[j]) + drives.stiffness[j] * q - drives.bias[j]
        )
        if drives.ripple_sin[j] or drives.ripple_cos[j]:
            lost += drives.ripple_sin[j] * math.sin(2.0 * q)
            lost += drives.ripple_cos[j] * math.cos(2.0 * q)
        friction[j] = lost if drives.includes_gravity else lost - g[j]
    for k in range(len(drives.ratios)):
        motor, j = drives.couplings[k, 0], drives.couplings[k, 1]
        friction[j] += drives.ratios[k] * _motor_friction(drives, motor, speeds[motor], g[motor])


@inline
def move_with_sensor(work: Workspace, sample: Sample, v: Array) -> None:
    """After a sweep with the base at rest: give it the twist that moves the sensor as reported.

    The base has the world's axes and origin, since no more of its pose than gravity matters.
    """
    table = work.table
    R, p = placed_link(work, sample.link)
    angular = times(R, vector_at(sample.base, ANGULAR))
    wanted = spatial(angular, times(R, vector_at(sample.base, LINEAR)) + cross(p, angular))
    twist = wanted - one(table, work.link_bodies[sample.link])[f.V]
    for first in range(0, body_count(table), WIDTH):
        block(table, first)[f.V] += twist
    put(v, 0, twist.linear)
    put(v, 3, twist.angular)
    one(table, GROUND)[f.GRAVITY] = times(R, vector_at(sample.base, GRAVITY))
