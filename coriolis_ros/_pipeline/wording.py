"""Each fault in words that name its cause and its cure. None of this is on the hot path."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from .._model.tree import Tree
from .._settings.settings import Settings
from .._streams.faults import Cause, Tally
from .._streams.joints import Joints
from .._streams.sample import EFFORT, VELOCITY

_QUANTITIES = ("position", "velocity", "effort")
_BASE_PARTS = {
    "IMU": ("linear velocity", "gyro", "accelerometer"),
    "odometry": ("linear velocity", "angular velocity", "orientation"),
}
_WHEN_FROZEN = {
    VELOCITY: "The collision state is unknown, unless you set 'velocity_filter' to "
    "differentiate position.",
    EFFORT: "A saturated drive looks the same, so collisions are still reported. If the joint "
    "has no sensor, add '{joint}' to 'unobserved_joints'.",
}
_NEAR = 0.2  # of a unit's factor, within which that unit is named
_UNITS = {
    math.degrees(1.0): "degrees",
    1e3: "thousandths",
    30.0 / math.pi: "revolutions a minute",
    1.0 / math.tau: "revolutions",
}
_TEXTS = {
    Cause.NO_POSITION: "A sample was dropped: {signal} is NaN, or the numbers of positions and "
    "names differ. If the joint has no sensor, add it to locked_joints.",
    Cause.ABSURD_VALUE: "A sample was dropped: {signal} is infinite or far too large. Check the "
    "driver.",
    Cause.REPEATED_NAME: "A sample was dropped: {signal} is given twice, with different values. "
    "Make the driver send it once.",
    Cause.MISSING_JOINT: "The joints {absent} have never been reported. If another topic has them, "
    "list all topics in 'joint_topics'. If no driver reports them, set "
    "locked_joints: [{to_lock}]",
    Cause.STALE_JOINT: "The joints {absent} are stale: their publisher has stopped, or its "
    "timestamps come from another clock. Check that driver.",
    Cause.TWO_PUBLISHERS: "Two publishers report '{joint}'. The one that measures effort is used, "
    "and the other is ignored. If the other is joint_state_publisher, stop "
    "it.",
    Cause.ZERO_STAMP: "A driver leaves its timestamps at zero, so the publish time is used "
    "instead. That time has jitter, so make the driver stamp its messages.",
    Cause.GAP: "No usable joint sample arrived for {number:.3f} s. If this happens often, check "
    "the driver and the network.",
    Cause.TIME_JUMP: "The joint stamps jumped by {number:+.3f} s, so the observer restarted. If "
    "this happens again, check that the stamps come from one clock, in seconds, "
    "at 1 Hz or more.",
    Cause.REPEATED_STAMP: "A joint timestamp did not advance, so the estimate was not updated. "
    "Make the driver stamp each sample with its own time.",
    Cause.FROZEN_STAMPS: "The joint timestamps have stopped advancing, so the observer is off. "
    "Check the driver's clock and its use_sim_time.",
    Cause.COARSE_STAMPS: "The joint timestamps advance only every {number:.3f} s, so the samples "
    "in between are assumed to be evenly spaced. In a simulator, publish "
    "/clock at the rate of the joint states.",
    Cause.LATE_STAMP: "Timestamps were late or came in a burst, as after a stall of the driver's "
    "computer. The motion shows that the usual period had passed, so that period was "
    "used. Stamp the samples at the sensor.",
    Cause.NO_BASE_STATE: "No usable {sensor} sample has arrived, so only H is known. Check the "
    "topic, or set 'base'.",
    Cause.STALE_BASE_STATE: "The {sensor} is stale: its timestamps are {number:+.3f} s from "
    "those of the joints, so only H is known. Check that it runs, and "
    "uses the same clock. If it is only delayed, raise 'base_wait'.",
    Cause.ABSURD_BASE_STATE: "An {sensor} sample was dropped: a value is missing, NaN or far too "
    "large. Check the driver.",
    Cause.ZERO_QUATERNION: "An odometry sample was dropped: its orientation is all zeros. Make the "
    "driver send a unit quaternion.",
    Cause.SETTLING: "The differentiated velocity has not settled yet. Wait, or raise "
    "'velocity_filter'.",
    Cause.NO_VELOCITY: "The velocity of '{joint}' is NaN or late, or its array is empty or of the "
    "wrong length, so C and the contact estimate are not published. Set "
    "'velocity_filter' to differentiate position.",
    Cause.NO_EFFORT: "The effort of '{joint}' is NaN or late, or its array is empty or of the "
    "wrong length, so the observer is off. If the joint has no sensor, add it to "
    "'unobserved_joints'.",
    Cause.UNOBSERVED_JOINT: "'{joint}' reports motion but no effort, so no external torque is "
    "estimated for it. If that is intended, add it to 'unobserved_joints'.",
    Cause.UNSOLVED_LOOP: "{loop} There is no output for such samples.",
    Cause.UNSEEN_FORCE: "The joints cannot see one direction of the force at '{frame}', so its "
    "error may be {number:.3g} N. The limb is straight (singular), is at a "
    "joint limit, or has too few joints. Bend the limb, and check "
    "'force_error'.",
    Cause.ZERO_EFFORT: "Every effort is exactly zero although gravity loads the joints, so the "
    "collision state is unknown. Either brakes hold the robot, or the driver does "
    "not measure effort. If the driver subtracts gravity, set "
    "'effort_includes_gravity' to false.",
    Cause.REPEATED_VALUES: "A sample repeated the previous one while the robot moved, so the "
    "estimate was not updated. Make the driver publish only new measurements.",
    Cause.HELD_SIGNAL: "{Signal} is updated only every {number:.3f} s, and is extrapolated in "
    "between. Make the driver read it for every sample.",
    Cause.FROZEN_SIGNAL: "{Signal} is frozen: it has kept one value for {number:.2f} s while the "
    "timestamps advanced. Check the driver's connection to that sensor, which must "
    "be read at 20 Hz or more. {frozen}",
    Cause.POSITION_JUMP: "The position of '{joint}' jumped by {number:.3g} without a matching "
    "velocity, so the collision state of that sample is unknown. Check the "
    "encoder, and that its unit is rad or m.",
    Cause.ALTERNATING_POSITIONS: "The position of '{joint}' jumps back and forth by {number:.3g}, "
    "as when two publishers report it, so there is no output. Stop all "
    "publishers but the driver, or give each its own topic.",
    Cause.OUTSIDE_LIMITS: "The position of '{joint}' is {number:.3g} times its limit, so there is "
    "no output. Make the driver send radians and metres, not degrees or "
    "encoder ticks. In a CSV file, give the unit in the header, as in "
    "'{joint}.position [deg]'. If the joint does turn that far, make it "
    "continuous in the description, or add outside_limits to "
    "'ignored_checks'.",
    Cause.WRONG_VELOCITY: "The velocity of '{joint}' is {number:.3g} times the derivative of its "
    "position{unit}, so the collision state is unknown. Check that time is in seconds, "
    "and that position is in radians or metres and is not frozen. Then correct the "
    "driver's velocity, or set 'velocity_filter' to differentiate position.",
    Cause.LOCKED_JOINT_MOVES: "The locked joint '{joint}' is reported {number:.3g} away from its "
    "locked_position. It carries so little mass that no action is needed.",
    Cause.LOCKED_JOINT_MATTERS: "The locked joint '{joint}' is reported at {number:.4g}, away from "
    "its locked_position, so there is no output. If it moves, remove it "
    "from 'locked_joints'; it need not report effort. Otherwise, set "
    "'joints.{joint}.locked_position'.",
    Cause.WRONG_ACCELEROMETER: "The IMU's accelerometer has read {number:.3g} times gravity for "
    "longer than a jump or an impact lasts. Make its driver send m/s², "
    "not g, and include gravity, so that it reads 9.81 at rest.",
    Cause.WRONG_GYRO: "The IMU's gyro reads {number:.3g} times the rotation that its accelerometer "
    "shows{unit}, so the collision state is unknown. Make its driver send rad/s, not degrees "
    "a second.",
}


def name_of(cause: Cause) -> str:
    return cause.name.lower().replace("_", " ")


class Faults:
    """The tally of the kernels, and what Python has to add."""

    def __init__(self, tally: Tally, joints: Joints, tree: Tree, settings: Settings) -> None:
        self._tally, self._joints, self._tree, self._settings = tally, joints, tree, settings
        self.added: dict[str, tuple[int, str]] = {}  # by Python: the count and the explanation

    def report(self, cause: str, explanation: str, count: int = 1) -> None:
        self.added[cause] = self.added.get(cause, (0, ""))[0] + count, explanation

    @property
    def counts(self) -> Counter[str]:
        counted = {name_of(cause): int(self._tally.counts[cause]) for cause in self._causes()}
        return Counter(counted | {cause: n for cause, (n, _) in self.added.items()})

    @property
    def explanations(self) -> dict[str, str]:
        """The latest for each cause."""
        worded = {name_of(cause): self._explain(cause) for cause in self._causes()}
        return worded | {cause: text for cause, (_, text) in self.added.items()}

    def _causes(self) -> list[Cause]:
        return [Cause(code) for code in np.flatnonzero(self._tally.counts).tolist()]

    def _explain(self, cause: Cause) -> str:
        names, settings = self._joints.names, self._settings
        channel, number = int(self._tally.channel[cause]), float(self._tally.number[cause])
        quantity, slot = divmod(channel, len(names))
        sensor = "IMU" if settings.base == "imu" else "odometry"
        if quantity < len(_QUANTITIES):
            signal = f"the {_QUANTITIES[quantity]} of '{names[slot]}'"
        else:
            entry = channel - len(_QUANTITIES) * len(names)
            signal = f"the {sensor}'s {_BASE_PARTS[sensor][min(entry // 3, 2)]}"
        is_missing = int(cause == Cause.MISSING_JOINT)
        absent = [names[slot] for slot in np.flatnonzero(self._joints.absent[is_missing])]
        units = [name for size, name in _UNITS.items() if abs(abs(number) / size - 1.0) < _NEAR]
        text = _TEXTS[cause].format(
            joint=names[slot],
            frame=settings.contact_frames[channel] if cause == Cause.UNSEEN_FORCE else "",
            loop=self._tree.loop_failure(channel) if cause == Cause.UNSOLVED_LOOP else "",
            signal=signal,
            Signal=f"T{signal[1:]}",
            sensor=sensor,
            number=number + 0.0,  # no minus on a zero
            unit=f", as if it were in {units[0]}" if units else "",
            absent=absent,
            to_lock=", ".join([*settings.locked_joints, *absent]),
            frozen=_WHEN_FROZEN.get(quantity, "The collision state is unknown.").format(
                joint=names[slot]
            ),
        )
        return text
