"""Whatever is set, the node runs on, and feels a gross push."""

import numpy as np
import pytest
from draws import draw
from motions import ArmMotion
from oracles import UR5
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rig import MS, SECOND, imu, joint_state, values_of
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool, String

from coriolis_ros._settings.settings import JOINT_RULES, RULES

MOTION = ArmMotion(UR5)
ODD_TEXTS = ["~nobody/robot.urdf", "package://", "/", "<", "a b", "x" * 300]


@pytest.mark.parametrize("seed", [1, 3, 7])
def test_a_gross_push_is_a_collision(rig, seed):
    case = draw(seed)
    process = rig.ready(case.settings | {"max_backlog": 60}, outputs={"collision": Bool})
    assert "smallest push that will be noticed" in process.output
    if has_imu := len(case.pushed) > 3:
        rig.publisher("imu", Imu)
    for k, time in enumerate(case.times):
        stamp, (q, v, effort, *base) = round((1 + time) * SECOND), [x[k] for x in case.pushed]
        if has_imu:
            rig.send(imu(stamp, np.hstack(base)), "imu")
        rig.send(joint_state(stamp, case.names, [q, v, effort]), pause=0.001)
    rig.drain()
    verdicts = [message.data for message in rig.got["collision"]]
    assert len(verdicts) > 0.95 * len(case.times), case.label
    assert all(verdicts[-case.felt.sum() :]), case.label


def odd_values(rule):
    if rule.element is str:
        return [ODD_TEXTS[:2], ["/diagnostics"], ["~/collision"], [f"servo{i}" for i in range(40)]]
    if rule.element:
        return [[rule.element(limit)] * (rule.length or 1) for limit in rule.limits]
    if isinstance(rule.default, str):
        return list(rule.choices or ODD_TEXTS)
    return [type(rule.default)(limit) for limit in rule.limits or [not rule.default]]


def test_no_value_of_a_parameter_ends_the_node(rig):
    start = {"urdf": str(UR5), "payload.link": "tool0", "contact_frames": ["tool0"]}
    rig.ready(start, outputs={"collision": Bool, "hit/link": String})
    rules = RULES | {f"joints.elbow_joint.{name}": rule for name, rule in JOINT_RULES.items()}
    clock = iter(range(SECOND, 10**6 * SECOND, 10 * MS))

    def set_and_push(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        result = rig.call("set_parameters", SetParameters, parameters=parameters).results[0]
        assert result.successful or result.reason
        for _ in range(3):
            rig.send(joint_state(next(clock), MOTION.names, MOTION.at(0, 99.0) * [[1], [0], [1]]))
        return result.successful

    for name, rule in rules.items():
        if sum(set_and_push(name, value) for value in odd_values(rule)):
            usual = start.get(name, list(rule.default) if rule.element else rule.default)
            assert set_and_push(name, [""] if usual == [] else usual), name
    rig.settle(0.5)
    rig.clear()
    rig.until(lambda: set_and_push("gain", 500.0) and any(m.data for m in rig.got["collision"]))


def test_a_load_is_named_then_weighed_and_is_no_collision(rig):
    rig.ready({"urdf": UR5, "payload.link": "tool0"}, outputs={"collision": Bool})
    assert "no valid torque estimate" in rig.call("weigh").message
    still, clock = ArmMotion(UR5, amplitude=0), iter(range(SECOND, 10**6 * SECOND, 10 * MS))
    weight = -9.81 * 6 * still.oracle.jacobian(still.centre, "tool0")[2]

    def play(samples):
        for _ in range(samples):
            rig.send(joint_state(next(clock), still.names, still.at(0, weight)), pause=0.002)

    play(150)
    status = rig.until(lambda: play(5) or next((r for r in rig.reports if "kg" in r.message), None))
    assert "fault: unknown payload" in values_of(status)
    assert rig.got["collision"][-1].data
    reply = rig.call("weigh")
    assert (reply.success, "cannot be measured" in reply.message) == (True, True)
    mass = rig.call("get_parameters", GetParameters, names=["payload.mass"]).values[0].double_value
    assert mass == pytest.approx(6, rel=0.02)
    rig.drain()
    play(60)
    rig.drain()
    assert not rig.got["collision"][-1].data
