"""A LowState only numbers its motors, so an order is assumed only for a robot that is known."""

import pytest
from oracles import GO2, UR5
from robots import G1

from coriolis_ros._model.reading import read_description
from coriolis_ros._settings.settings import Settings
from coriolis_ros._wire import makers
from coriolis_ros._wire.fields import Fields

GO, HG = makers.LOW_STATES
FINGER = """<link name="finger"/><joint name="grip" type="continuous">
<parent link="{}"/><child link="finger"/></joint></robot>"""


def with_joint(urdf, parent):
    return read_description(urdf.read_text().replace("</robot>", FINGER.format(parent)).encode())


def test_the_order_of_a_known_robot_whatever_its_hands():
    order = makers.motor_order(GO, read_description(GO2))
    assert order[:4] == ["FR_hip_joint", "FR_thigh_joint", "FR_calf_joint", "FL_hip_joint"]
    order = makers.motor_order(HG, with_joint(G1, "left_wrist_yaw_link"))
    assert (len(order), order[12], order[22]) == (
        29,
        "waist_yaw_joint",
        "right_shoulder_pitch_joint",
    )


@pytest.mark.parametrize(
    ("kind", "description"),
    [
        (GO, lambda: read_description(UR5)),
        (HG, lambda: read_description(GO2)),
        (GO, lambda: with_joint(GO2, "base")),
        (HG, lambda: with_joint(G1, "torso_link")),
    ],
)
def test_any_other_is_refused(kind, description):
    with pytest.raises(ValueError, match="Set 'joint_order'"):
        makers.motor_order(kind, description())


def test_a_humanoid_that_reports_the_motors_of_its_ankles_is_refused():
    description = read_description(G1)
    fields = Fields(HG, makers.DEFINITIONS, description, Settings(), ["left_knee_joint"])
    raw = bytearray(b"\0\1" + bytes(2094))
    assert 12 in fields.layout_of(bytes(raw)).fixed  # Another mode is another layout.
    raw[12] = 1
    with pytest.raises(ValueError, match="mode_pr = 1"):
        fields.layout_of(bytes(raw))
