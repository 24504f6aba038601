"""Pinocchio as an independent oracle, in this project's order of coordinates."""

import sys
from pathlib import Path

import numpy as np
import pytest

from coriolis_ros import Model, ModelError
from coriolis_ros._model.inertia import to_numbers

# `make test` installs both, and checks that it has. A bare `colcon test` may lack them.
_HOW = "Needs: pip install pin example-robot-data"
pin = pytest.importorskip("pinocchio", reason=_HOW)
_FOLDERS = (Path(each, "cmeel.prefix/share/example-robot-data/robots") for each in sys.path)
ROBOTS = next(filter(Path.is_dir, _FOLDERS), None) or pytest.skip(_HOW, allow_module_level=True)
PANDA = ROBOTS / "panda_description/urdf/panda.urdf"
GO2 = ROBOTS / "go2_description/urdf/go2.urdf"
TALOS = ROBOTS / "talos_data/robots/talos_reduced.urdf"
UR5 = ROBOTS / "ur_description/urdf/ur5_robot.urdf"
every_example_urdf = pytest.mark.parametrize(
    "urdf", sorted(ROBOTS.rglob("*.urdf")), ids=lambda path: path.stem
)


def example_model(urdf, floating):
    try:
        return Model.from_urdf(urdf, floating, mimic=False)
    except ModelError:
        pytest.skip("Pinocchio has no robot here either.")


def random_state(model, random, speed=2.0):
    q = random.uniform(-np.pi, np.pi, model.nq)
    for body in model._tree.bodies[model._tree.bodies["run"] > 0]:
        last = body["q_index"] + body["run"]
        q[last - 3 : last + 1] /= np.linalg.norm(q[last - 3 : last + 1])
    return q, random.uniform(-speed, speed, model.nv)


def relative_error(ours, theirs):
    return np.abs(ours - theirs).max() / max(np.abs(theirs).max(), 1e-3)


def to_urdf(model):
    """The URDF of a generated model, for libraries that read nothing else."""

    def text(numbers):
        return " ".join(repr(float(number)) for number in numbers)

    parts = []
    for name, link in model._tree.description.links.items():
        mass, *rest = to_numbers(link.inertia).tolist()
        entries = zip(("ixx", "ixy", "ixz", "iyy", "iyz", "izz"), rest[3:], strict=True)
        tensor = " ".join(f'{key}="{value!r}"' for key, value in entries)
        parts.append(
            f'<link name="{name}"><inertial><origin xyz="{text(rest[:3])}"/>'
            f'<mass value="{mass!r}"/><inertia {tensor}/></inertial></link>'
        )
    for name, joint in model._tree.description.joints.items():
        rpy = pin.rpy.matrixToRpy(joint.origin[:3, :3])
        parts.append(
            f'<joint name="{name}" type="{joint.kind}"><parent link="{joint.parent}"/>'
            f'<child link="{joint.child}"/><axis xyz="{text(joint.axes[0])}"/>'
            f'<origin xyz="{text(joint.origin[:3, 3])}" rpy="{text(rpy)}"/>'
            '<limit lower="-9" upper="9" effort="100" velocity="100"/></joint>'
        )
    return f'<robot name="{model.name}">{"".join(parts)}</robot>'


class Pinocchio:
    """The same robot as `ours`, which has no followers."""

    def __init__(self, ours, urdf):
        xml = urdf if isinstance(urdf, str) else Path(urdf).read_text()
        add_base = ours.floating_base and ours._tree.description.base_joint is None
        root = [pin.JointModelFreeFlyer()] if add_base else []
        self.ours = ours
        self.model = pin.buildModelFromXML(xml, *root)
        self.data = self.model.createData()
        self.joints = [self.model.joints[self.model.getJointId(n)] for n in ours.joint_names]
        self.order = [*range(6 * ours.floating_base), *(joint.idx_v for joint in self.joints)]

    def q(self, q):
        theirs = pin.neutral(self.model)
        base = 7 * self.ours.floating_base
        theirs[:base] = q[:base]
        for joint, angle in zip(self.joints, q[base:], strict=True):
            value = [angle] if joint.nq == 1 else [np.cos(angle), np.sin(angle)]
            theirs[joint.idx_q : joint.idx_q + joint.nq] = value
        return theirs

    def v(self, v):
        theirs = np.zeros(self.model.nv)
        theirs[self.order] = v
        return theirs

    def _ordered(self, matrix):
        return np.atleast_2d(matrix)[np.ix_(self.order, self.order)]

    def H(self, q):
        upper = np.triu(np.atleast_2d(pin.crba(self.model, self.data, self.q(q))))
        return self._ordered(upper + np.triu(upper, 1).T)

    def C(self, q, v):
        return self._ordered(pin.computeCoriolisMatrix(self.model, self.data, self.q(q), self.v(v)))

    def g(self, q):
        return pin.computeGeneralizedGravity(self.model, self.data, self.q(q))[self.order]

    def Gamma(self, q):
        return np.stack([self.C(q, unit) for unit in np.eye(self.ours.nv)], axis=-1)

    def rnea(self, q, v, a):
        return pin.rnea(self.model, self.data, self.q(q), self.v(v), self.v(a))[self.order]

    def jacobian(self, q, link):
        """At the link's origin, along the base's axes."""
        frame = self.model.getFrameId(link, pin.BODY)
        J = pin.computeFrameJacobian(
            self.model, self.data, self.q(q), frame, pin.LOCAL_WORLD_ALIGNED
        )
        to_base = self.data.oMi[1].rotation.T if self.ours.floating_base else np.eye(3)
        return np.kron(np.eye(2), to_base) @ J[:, self.order]
