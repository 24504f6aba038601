"""Finds whatever MuJoCo's dynamics hold beyond rigid bodies, rotors and damping, by comparison."""

from __future__ import annotations

from typing import Any

import numpy as np

from .geometry import Array

_STATES = 4
_TOLERANCE = 1e-6  # of the efforts' size, far above rounding


def gear_of(model: Any, actuator: Any) -> float:
    """In newer MuJoCo, an actuator may have several outputs, each with a gear."""
    return float(
        model.actuator_gear[getattr(model, "actuator_outadr", range(model.nu))[actuator], 0]
    )


def rotors_and_damping(model: Any) -> tuple[Array, Array]:
    """By degree of freedom: the joint's own, and its actuators' through their gears."""
    rotors, damping = model.dof_armature.copy(), model.dof_damping.copy()
    if hasattr(model, "actuator_armature"):  # Older MuJoCo has none.
        for a in np.flatnonzero(model.actuator_trntype <= 1):  # those on a joint
            dof, gear = model.jnt_dofadr[model.actuator_trnid[a, 0]], gear_of(model, a)
            rotors[dof] += gear**2 * model.actuator_armature[a]
            damping[dof] += gear**2 * model.actuator_damping[a]
    return rotors, damping


def other_forces(mujoco: Any, model: Any) -> Array:
    """By joint: the largest effort, at a few random states, that we lack and no doubt names.

    It switches the model's constraints off: limits, contacts and equalities are told elsewhere.
    """
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT.value
    model.opt.enableflags &= ~mujoco.mjtEnableBit.mjENBL_INVDISCRETE.value
    rotors, damping = rotors_and_damping(model)
    has_spring = model.jnt_stiffness[model.dof_jntid] != 0.0
    data, random = mujoco.MjData(model), np.random.default_rng(0)
    rigid, largest = np.zeros(model.nv), np.zeros(model.njnt)
    for _ in range(_STATES):
        step, data.qvel[:], data.qacc[:] = random.uniform(-1.0, 1.0, (3, model.nv))
        mujoco.mj_integratePos(model, data.qpos, step, 1.0)
        mujoco.mj_inverse(model, data)
        mujoco.mj_rne(model, data, 1, rigid)
        ours = rigid + rotors * data.qacc + damping * data.qvel
        is_passive = np.logical_not(model.jnt_actgravcomp[model.dof_jntid])
        named = has_spring * data.qfrc_spring + is_passive * data.qfrc_gravcomp
        other = np.abs(data.qfrc_inverse + named - ours)
        other[other <= _TOLERANCE * np.abs(ours).max(initial=0.0)] = 0.0
        np.maximum.at(largest, model.dof_jntid, other)
    return largest
