"""The node on a message of another type, from a package that this test writes and builds."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from colcon_builds import builds_packages, ros_prefix, run, sourced
from geometry_msgs.msg import WrenchStamped
from low_states import FEET, MAKERS_ORDER, MESSAGES, SETTINGS, on_three_feet
from numpy.testing import assert_allclose
from rig import MS, SECOND, stamp_of
from robots import GO2

MANIFEST = """<package format="3"><name>unitree_go</name><version>0.0.0</version>
<description>For a test</description><maintainer email="none@example.com">none</maintainer>
<license>Apache-2.0</license><buildtool_depend>ament_cmake</buildtool_depend>
<member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>"""
CMAKE = f"""cmake_minimum_required(VERSION 3.16)
project(unitree_go)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(unitree_go {" ".join(f"msg/{name}.msg" for name in MESSAGES)})
ament_package()"""


@builds_packages
def test_a_low_state_at_500_hz(rig, tmp_path):
    (package := tmp_path / "src/unitree_go").joinpath("msg").mkdir(parents=True)
    files = {f"msg/{name}.msg": text for name, text in MESSAGES.items()}
    for name, text in (files | {"package.xml": MANIFEST, "CMakeLists.txt": CMAKE}).items():
        (package / name).write_text(text)
    build = "build", "--base-paths", "src", "--cmake-args", "-DBUILD_TESTING=OFF"
    run(sys.executable, "-m", "colcon", *build, cwd=tmp_path, **ros_prefix(tmp_path))
    environment, (_, q, efforts, forces) = sourced(tmp_path), on_three_feet()

    settings = SETTINGS | {"urdf": GO2, "joint_topics": ["/lowstate"], "max_backlog": 60}
    observer = rig.observer(settings, **environment)
    rig.until(lambda: "Ready" in observer.output)
    rig.listen(topic := "contacts/FL_foot/wrench", WrenchStamped)
    motors = json.dumps(np.c_[q, efforts][MAKERS_ORDER].tolist())
    player = Path(__file__).parents[1] / "support/low_state_player.py"
    rig.run([sys.executable, str(player), motors], **environment)
    rig.until(lambda: len(rig.got[topic]) > 1000)

    force = rig.got[topic][-1].wrench.force
    assert_allclose([force.x, force.y, force.z], forces[0], atol=1)
    stamps = [stamp_of(message) for message in rig.got[topic]]
    assert_allclose(np.median(np.diff(stamps)), 2 * MS, rtol=1e-3)
    assert abs(stamps[-1] - time.time_ns()) < 20 * SECOND  # The tick is mapped to our clock.
    assert "in the order FR_hip_joint, FR_thigh_joint" in observer.output

    assert rig.set("contact_frames", FEET[:3]).successful  # This makes the inputs anew.
    rig.clear()
    rig.until(lambda: len(rig.got[topic]) > 500)
