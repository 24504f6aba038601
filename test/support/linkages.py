"""Small mechanisms with loops, and MuJoCo's constrained dynamics of them."""

from types import SimpleNamespace

import mujoco
import numpy as np

from coriolis_ros._installation import config_file
from coriolis_ros._settings.parameter_file import read_settings

_FRAME = """<mujoco><compiler angle="radian"/>
<default><geom type="capsule" size=".008" contype="0" conaffinity="0"/>
<equality solref="0.0004 1" solimp=".9999 .9999 .001"/></default>
<worldbody><body name="mast" pos="0 0 1"><joint name="slew" axis="1 0 1" armature=".05"/>
<geom fromto="0 0 0 .3 0 0" mass="1"/>{}</body></worldbody>{}</mujoco>"""
# A crank rocks an arm through a coupler. It jams at a crank angle of about 0.69 rad.
FOUR_BAR = _FRAME.format(
    """<body name="crank"><joint name="crank" axis="0 1 0" armature=".01"/>
    <geom fromto="0 0 0 0 0 -.2" mass=".2"/>
      <body name="coupler" pos="0 0 -.2"><joint name="elbow" axis="0 1 0" damping=".05"/>
      <geom fromto="0 0 0 .3 0 .05" mass=".3"/><site name="end" pos=".3 0 .05"/></body></body>
    <body name="rocker" pos=".3 0 0">
    <joint name="rocker" axis="0 1 0" armature=".02" stiffness="3" springref=".2" damping=".3"/>
    <geom fromto="0 0 0 0 .1 -.4" mass=".6"/><site name="pin" pos="0 0 -.15"/>
    <site name="tip" pos="0 .1 -.4"/></body>""",
    """<equality><connect name="bar" site1="end" site2="pin"/></equality>
    <actuator><motor joint="slew"/><motor joint="crank"/></actuator>""",
)
# Two horns tilt a plate on a gimbal, through rods on balls.
SWASH = _FRAME.format(
    "".join(
        f"""<body pos=".3 {y} 0"><joint name="horn_{k}" axis="0 1 0" armature=".01"/>
        <geom fromto="0 0 0 .06 0 0" mass=".05"/>
          <body name="rod_{k}" pos=".06 0 0"><joint name="ball_{k}" type="ball"/>
          <geom fromto="0 0 0 .02 0 -.2" size=".002" mass=".04"/></body></body>"""
        for k, y in (("a", 0.05), ("b", -0.06))
    )
    + """<body name="plate" pos=".3 0 -.2"><joint name="pitch" axis="0 1 0"/>
    <joint name="roll" axis="1 0 0"/><geom fromto="0 0 0 .15 .02 -.05" mass=".7"/>
    <site name="tip" pos=".15 .02 -.05"/></body>""",
    """<equality><connect body1="rod_a" body2="plate" anchor=".02 0 -.2"/>
    <connect body1="rod_b" body2="plate" anchor=".02 0 -.2"/></equality>
    <actuator><motor joint="slew"/><motor joint="horn_a"/><motor joint="horn_b"/></actuator>""",
)
# A cam drives a slide, and a tendon ties a lever to both. A welded twin of the lever follows it.
CAM = _FRAME.format(
    """<body pos=".1 0 0"><joint name="cam" axis="0 1 0" ref=".1" armature=".02"/>
    <geom fromto="0 0 0 .05 0 0" mass=".2"/></body>
    <body pos=".3 0 0"><joint name="slide" type="slide" axis="1 0 1" damping="2"/>
    <geom size=".03" type="sphere" mass=".4"/></body>
    <body name="lever" pos=".3 .1 0"><joint name="lever" axis="0 1 0" ref="-.2"/>
    <geom fromto="0 0 0 .2 0 0" mass=".3"/></body>
    <body name="twin" pos=".3 .2 0" euler="0 .4 0"><joint name="twin" axis="0 1 0"/>
    <geom fromto="0 0 0 .1 0 -.2" mass=".3"/><site name="tip" pos=".1 0 -.2"/></body>""",
    """<tendon><fixed name="belt"><joint joint="lever" coef="1"/><joint joint="cam" coef="-.5"/>
    <joint joint="slide" coef="2"/></fixed></tendon>
    <equality><joint joint1="slide" joint2="cam" polycoef="0 .05 .04 -.02 0"/>
    <tendon tendon1="belt"/><weld body1="lever" body2="twin" anchor=".05 0 0"/></equality>
    <actuator><motor joint="slew"/><motor joint="cam"/></actuator>""",
)
MECHANISMS = {
    "four-bar": (FOUR_BAR, ["crank", "slew"]),
    "swash plate": (SWASH, ["slew", "horn_a", "horn_b"]),
    "cam": (CAM, ["slew", "cam"]),
}
BIPED = config_file("linkage_biped.urdf")
_SETTINGS, _ = read_settings(config_file("linkage_biped.yaml"))
BIPED_LOOPS = {
    "independent_joints": _SETTINGS.independent_joints,
    "loops": {name: {"links": loop.links} for name, loop in _SETTINGS.loops.items()},
}


def simulated(xml, names, force=(0, 0, 0), seconds=1.5):
    """A log at 1 kHz of the swaying motors. From 0.7 s on, the force acts at the site 'tip'."""
    model = mujoco.MjModel.from_xml_string(xml)
    model.opt.timestep, data, rows = 2e-4, mujoco.MjData(model), []
    joints = [model.joint(name).id for name in names]
    at, dofs, tip = model.jnt_qposadr[joints], model.jnt_dofadr[joints], data.site("tip")
    for step in range(round(seconds / 2e-4)):
        mujoco.mj_step1(model, data)
        time, q, v = step * 2e-4, data.qpos[at], data.qvel[dofs]
        wanted = model.qpos0[at] + 0.15 * (1 - np.cos((4 + np.arange(len(at))) * time))
        data.qfrc_applied[:] = 0
        data.qfrc_applied[dofs] = effort = 100 * (wanted - q) - 2 * v
        push, body = np.clip(10 * time - 7, 0, 1) * np.array(force), model.site("tip").bodyid[0]
        mujoco.mj_applyFT(model, data, push, np.zeros(3), tip.xpos, body, data.qfrc_applied)
        rows.append((time, q, v, effort, tip.xpos.copy()))
        mujoco.mj_step2(model, data)
    *log, tips = (np.array(column[::5]) for column in zip(*rows, strict=True))
    return SimpleNamespace(log=log, tips=tips)
