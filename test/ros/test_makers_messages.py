"""The node on a message of another type, from a package that this test writes and builds."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from colcon_builds import builds_packages, built_messages
from geometry_msgs.msg import WrenchStamped
from low_states import FEET, MAKERS_ORDER, MESSAGES, SETTINGS, on_three_feet
from numpy.testing import assert_allclose
from rig import MS, SECOND, stamp_of
from robots import GO2


@builds_packages
def test_a_low_state_at_500_hz(rig, tmp_path):
    environment = built_messages(tmp_path, "unitree_go", MESSAGES)
    _, q, efforts, forces = on_three_feet()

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
