"""The calls that are timed, each through its library's public Python API."""

import timeit

import idyntree.bindings as idyntree
import numpy as np
from oracles import GO2, TALOS, Pinocchio, pin, random_state, relative_error, to_urdf

import coriolis_ros
from coriolis_ros import Dynamics, Model
from coriolis_ros._dynamics.christoffel import algorithm_2
from coriolis_ros._installation import config_file

# Each of our calls, and Pinocchio's.
PEERS = {
    "inverse_dynamics(q, v, v)": "rnea(M, D, Q, V, V)",
    "forward_dynamics(q, v, v)": "aba(M, D, Q, V, V)",
    "regressor(q, v, v, v)": "computeJointTorqueRegressor(M, D, Q, V, V)",
    "frame_pose(q, link)": "framesForwardKinematics(M, D, Q)",
    "frame_pose(q, link, 'world')": "framesForwardKinematics(M, D, Q)",
    "frame_jacobian(q, link)": "computeFrameJacobian(M, D, Q, frame, aligned)",
    "frame_jacobian(q, link, 'world')": "computeFrameJacobian(M, D, Q, frame, aligned)",
    "frame_jacobian(q, link, 'local')": "computeFrameJacobian(M, D, Q, frame, local)",
    "frame_jacobian_dot(q, v, link, 'world')": (
        "frameJacobianTimeVariation(M, D, Q, V, frame, aligned)"
    ),
    "center_of_mass(q)": "centerOfMass(M, D, Q)",
    "centroidal_matrix(q)": "computeCentroidalMap(M, D, Q)",
    "centroidal_matrix_dot(q, v)": "dccrba(M, D, Q, V)",
    "dtau_dq(q, v, v)": "computeRNEADerivatives(M, D, Q, V, V)",
    "integrate(q, v)": "integrate(M, Q, V)",
    "difference(q, q1)": "difference(M, Q, Q1)",
}
STATEMENTS = {
    "update": "dynamics.update(q, v)",
    "pinocchio": "crba(M, D, Q); coriolis(M, D, Q, V); gravity(M, D, Q)",
    "idyntree": "kin.setRobotState(pose, s, twist, ds, g); kin.getCoriolisAndMassMatrices(*outs);"
    "kin.generalizedGravityForces(forces)",
    "christoffel": "dynamics.christoffel(q, out=Gamma)",
    "pinocchio_gamma": "for unit in units: coriolis(M, D, Q, unit)",
    "update_with_Hdot": "with_Hdot.update(q, v)",
    # For the growth: the clearing of the dense outputs, and Algorithm 2 without it.
    "clear_matrices": "outputs.fill(0)",
    "christoffel_alone": "algorithm_2(dynamics._work, q, Gamma, False)",
}
STATEMENTS |= {
    ours: f"{'model' if hasattr(Model, ours.partition('(')[0]) else 'dynamics'}.{ours}"
    for ours in PEERS
}
STATEMENTS |= {peer: peer for peer in PEERS.values()}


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
    functions = [peer.partition("(")[0] for peer in PEERS.values()]
    names |= {name: getattr(pin, name) for name in functions}
    q1 = model.integrate(q, v)
    names |= {"model": model, "q1": q1, "Q1": oracle.q(q1), "local": pin.LOCAL}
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
