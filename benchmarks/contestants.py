"""The calls that are timed, each through its library's public Python API."""

import timeit

import idyntree.bindings as idyntree
import numpy as np
from oracles import GO2, TALOS, Pinocchio, pin, random_state, relative_error, to_urdf

import coriolis_ros
from coriolis_ros import Dynamics, Model
from coriolis_ros._dynamics.christoffel import algorithm_2
from coriolis_ros._installation import config_file

PEERS = {
    "inverse_dynamics": "rnea",
    "forward_dynamics": "aba",
    "regressor": "computeJointTorqueRegressor",
    "frame_pose": "framesForwardKinematics",
    "frame_jacobian": "computeFrameJacobian",
    "frame_jacobian_dot": "frameJacobianTimeVariation",
}
STATEMENTS = {
    "update": "dynamics.update(q, v)",
    "pinocchio": "crba(M, D, Q); coriolis(M, D, Q, V); gravity(M, D, Q)",
    "idyntree": "kin.setRobotState(pose, s, twist, ds, g); kin.getCoriolisAndMassMatrices(*outs);"
    "kin.generalizedGravityForces(forces)",
    "christoffel": "dynamics.christoffel(q, out=Gamma)",
    "pinocchio_gamma": "for unit in units: coriolis(M, D, Q, unit)",
    "update_with_Hdot": "with_Hdot.update(q, v)",
    "inverse_dynamics": "dynamics.inverse_dynamics(q, v, v)",
    "rnea": "rnea(M, D, Q, V, V)",
    "forward_dynamics": "dynamics.forward_dynamics(q, v, v)",
    "aba": "aba(M, D, Q, V, V)",
    "regressor": "dynamics.regressor(q, v, v, v)",
    "computeJointTorqueRegressor": "computeJointTorqueRegressor(M, D, Q, V, V)",
    "frame_pose": "dynamics.frame_pose(q, link)",
    "framesForwardKinematics": "framesForwardKinematics(M, D, Q)",
    "frame_jacobian": "dynamics.frame_jacobian(q, link)",
    "computeFrameJacobian": "computeFrameJacobian(M, D, Q, frame, aligned)",
    "frame_jacobian_dot": "dynamics.frame_jacobian_dot(q, v, link)",
    "frameJacobianTimeVariation": "frameJacobianTimeVariation(M, D, Q, V, frame, aligned)",
    # For the growth: the clearing of the dense outputs, and Algorithm 2 without it.
    "clear_matrices": "outputs.fill(0)",
    "christoffel_alone": "algorithm_2(dynamics._work, q, Gamma, False)",
}


def systems():
    """Names, models and URDFs: the paper's four, two robots that float, and an arm."""
    for name in ("serial_chain", "binary_tree", "biped", "quadruped"):
        model = getattr(coriolis_ros, name)(20)
        yield name, model, to_urdf(model)
    for name, urdf in (("Go2", GO2), ("Talos", TALOS), ("7-joint arm", config_file("arm.urdf"))):
        yield name, Model.from_urdf(urdf, floating_base=urdf in (GO2, TALOS)), urdf.read_text()


def names_for(model, urdf):
    """The variables of the statements. The three libraries are first seen to agree."""
    oracle, dynamics = Pinocchio(model, urdf), Dynamics(model)
    q, v = random_state(model, np.random.default_rng(0))
    names = {"dynamics": dynamics, "q": q, "v": v, "Gamma": dynamics.christoffel(q)}
    names |= {"M": oracle.model, "D": oracle.data, "Q": oracle.q(q), "V": oracle.v(v)}
    names |= {
        "crba": pin.crba,
        "coriolis": pin.computeCoriolisMatrix,
        "units": list(np.eye(model.nv)),
    }
    names |= {"gravity": pin.computeGeneralizedGravity, "algorithm_2": algorithm_2.unchecked}
    names |= {"outputs": np.empty(3 * 8 * model.nv**2, np.uint8)}  # Bytes clear fastest.
    names |= {peer: getattr(pin, peer) for peer in PEERS.values()}
    link, with_Hdot = model.body_names[-1], Dynamics(model)
    names |= {"link": link, "frame": oracle.model.getFrameId(link, pin.BODY)}
    names |= {"aligned": pin.LOCAL_WORLD_ALIGNED, "with_Hdot": with_Hdot, "Hdot": with_Hdot.Hdot}
    names |= _idyntree(model, urdf, q, v)
    for statement in STATEMENTS["update"], STATEMENTS["idyntree"]:
        exec(statement, names)
    joints = slice(-len(model.joint_names), None)
    assert relative_error(dynamics.C, oracle.C(q, v)) < 1e-9
    assert (
        relative_error(dynamics.H[joints, joints], names["outs"][1].toNumPy()[joints, joints])
        < 1e-9
    )
    return names


def _idyntree(model, urdf, q, v):
    """iDynTree always computes a floating base's rows, and recomputes only after a new state."""
    loader, kin, n = idyntree.ModelLoader(), idyntree.KinDynComputations(), len(model.joint_names)
    assert loader.loadReducedModelFromString(urdf, model.joint_names)
    assert kin.loadRobotModel(loader.model())
    kin.setFrameVelocityRepresentation(idyntree.BODY_FIXED_REPRESENTATION)
    return {
        "kin": kin,
        "pose": idyntree.Transform.Identity(),
        "twist": idyntree.Twist.FromPython(
            (v[:6] if model.floating_base else np.zeros(6)).tolist()
        ),
        "s": idyntree.VectorDynSize.FromPython(q[-n:]),
        "ds": idyntree.VectorDynSize.FromPython(v[-n:]),
        "g": idyntree.Vector3.FromPython([0.0, 0.0, -9.81]),
        "outs": [idyntree.MatrixDynSize(n + 6, n + 6) for _ in range(3)],
        "forces": idyntree.FreeFloatingGeneralizedTorques(kin.model()),
    }


def microseconds(names, which, rounds):
    """The median time of each statement, over interleaved rounds of about 2 ms each."""
    timers = {key: timeit.Timer(STATEMENTS[key], globals=names) for key in which}
    calls = {key: max(1, round(0.002 / min(timer.repeat(3, 1)))) for key, timer in timers.items()}
    times = [[timers[key].timeit(calls[key]) / calls[key] for key in which] for _ in range(rounds)]
    return dict(zip(which, 1e6 * np.median(times, axis=0), strict=True))
