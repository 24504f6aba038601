"""The bundled robots and some public ones, ready for the simulator."""

from dataclasses import replace
from xml.etree import ElementTree

from oracles import GO2, PANDA, ROBOTS, UR5

from coriolis_ros._model.reading import read_description
from coriolis_ros._model.tree import Tree
from coriolis_ros._settings.settings import JointSettings
from coriolis_ros._settings.starter import starter
from coriolis_ros._sim.robots import DIRECT, GEARED, TROT, WALK, Robot, bundled_robot

GO1 = ROBOTS / "go1_description/urdf/go1.urdf"
G1 = ROBOTS / "g1_description/urdf/g1_29dof_rev_1_0.urdf"
_BALL = '<collision><geometry><sphere radius="0.022"/></geometry></collision>'
_SOLE = (
    '<collision><origin xyz="0.02 0 -0.025"/>'
    '<geometry><box size="0.24 0.16 0.02"/></geometry></collision>'
)
_DOG = {"thigh_joint": 0.8, "calf_joint": -1.6}
_BENT = {"hip_pitch_joint": -0.45, "knee_joint": 0.9, "ankle_pitch_joint": -0.45}
_PUBLIC = {
    "go1": (GO1, _BALL, _DOG, TROT),
    "go2": (GO2, _BALL, _DOG, TROT),
    "g1": (G1, _SOLE, _BENT, replace(WALK, speed=0.0, sway=0.042)),
    "ur5": (UR5, None, {"lift_joint": -1.0, "elbow_joint": 1.2, "wrist_2_joint": 1.2}, None),
    "panda": (PANDA, None, {"joint2": -0.3, "joint4": -2.0, "joint6": 1.8}, None),
}
LEGGED, ARMS = ("quadruped", "biped", "linkage_biped", "go1", "go2", "g1"), ("arm", "ur5", "panda")


def starter_for(urdf):
    """The settings that `coriolis inspect` writes."""
    return starter(Tree(read_description(urdf)))[0]


def robot_called(name):
    """A public robot has its starter's settings, but for the friction, which is the world's."""
    if name not in _PUBLIC:
        return bundled_robot(name)
    path, foot, posture, gait = _PUBLIC[name]
    urdf = _simplified(path, starter_for(path).contact_frames, foot)
    settings = replace(starter_for(urdf), joints={})
    if name == "go2":  # with the bundled quadruped's tuning
        settings = replace(settings, gain=1000.0, contact_threshold=8.0)
    if foot == _SOLE:  # Without any rotors, its light ankles chatter and it falls.
        names = Tree(read_description(urdf)).joint_names
        settings = replace(settings, joints=dict.fromkeys(names, JointSettings(armature=0.01)))
    return Robot(urdf, settings, DIRECT if gait else GEARED, posture, gait)


def _simplified(path, feet, foot):
    """The URDF's text with one plain shape for each foot, no other shapes, and fixed fingers."""
    robot = ElementTree.parse(path).getroot()
    robot[:] = [each for each in robot if each.tag in ("link", "joint")]
    for link in robot.findall("link"):
        link[:] = link.findall("inertial")
        if link.get("name") in feet:
            link.append(ElementTree.fromstring(foot))
        for inertia in link.iter("inertia"):  # MuJoCo refuses the placeholders of tiny links.
            if float(inertia.get("ixx")) <= 1e-4 and float(link.find("*/mass").get("value")) < 0.02:
                inertia.attrib = {k: "1e-6" if k[1] == k[2] else "0" for k in inertia.attrib}
    for joint in robot.findall("joint"):
        if "finger" in joint.get("name"):
            joint.set("type", "fixed")
    return ElementTree.tostring(robot, encoding="unicode")
