"""Each fault in words that name its cause and its cure. None of this is on the hot path."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from .._settings.settings import Settings
from .faults import Cause, Tally
from .joints import Joints

# After one of these, no recording is fit to calibrate from.
UNTRUE = (
    Cause.FROZEN_SIGNAL,
    Cause.ALTERNATING_POSITIONS,
    Cause.OUTSIDE_LIMITS,
    Cause.WRONG_VELOCITY,
    Cause.LOCKED_JOINT_MATTERS,
    Cause.WRONG_EFFORT,
    Cause.WRONG_SUPPORT,
    Cause.WRONG_ACCELEROMETER,
    Cause.WRONG_GYRO,
)
_QUANTITIES = ("position", "velocity", "effort")
_UNITS = {
    math.degrees(1.0): "degrees",
    1e3: "thousandths",
    30.0 / math.pi: "revolutions a minute",
    1.0 / math.tau: "revolutions",
}
_TEXTS = {
    Cause.NO_POSITION: "A sample was dropped: {signal} is NaN, or the positions are not as many "
    "as the names. If the joint has no sensor, add it to locked_joints.",
    Cause.ABSURD_VALUE: "A sample was dropped: {signal} is infinite or absurdly large. "
    "Check the driver.",
    Cause.REPEATED_NAME: "A sample was dropped: {signal} is given twice, with different values. "
    "Give it once.",
    Cause.MISSING_JOINT: "The joints {absent} have never been reported. If another topic has "
    "them, list all in 'joint_topics'. If nothing reports them, set locked_joints: [{to_lock}]",
    Cause.STALE_JOINT: "The joints {absent} are stale: their publisher has gone silent, or stamps "
    "by another clock. Check that driver.",
    Cause.TWO_PUBLISHERS: "Two publishers report '{joint}'. The one that measures effort is "
    "followed, and the other is passed over. If that is joint_state_publisher, stop it.",
    Cause.ZERO_STAMP: "A driver leaves its stamps at zero, so the times of sending stand in. "
    "They jitter: make the driver stamp its messages.",
    Cause.GAP: "Usable joint samples paused for {number:.3f} s.",
    Cause.TIME_JUMP: "The joint stamps jumped by {number:+.3f} s, so the observer restarted. "
    "If this recurs, check that one clock stamps them, in seconds, at 1 Hz or more.",
    Cause.REPEATED_STAMP: "A joint stamp did not advance; no step was taken.",
    Cause.FROZEN_STAMPS: "The joint stamps have stopped advancing, so the observer is off. "
    "Check the driver's clock, and its use_sim_time.",
    Cause.LATE_STAMP: "Stamps came late or in a burst, as after a stall of the driver's host. "
    "The motion shows that the usual period had passed, so that was used. Stamp at the sensor.",
    Cause.NO_BASE_STATE: "No usable {sensor} sample has come, so only H is known. "
    "Check the topic, or set 'base'.",
    Cause.STALE_BASE_STATE: "The {sensor} is stale: its stamps are {number:+.3f} s from the "
    "joints', so only H is known. Check that it runs, on the same clock. "
    "If it is merely late, raise 'base_wait'.",
    Cause.ABSURD_BASE_STATE: "An {sensor} sample was dropped: a value is absent, NaN or absurdly "
    "large.",
    Cause.ZERO_QUATERNION: "An odometry sample was dropped: its orientation is all zeros.",
    Cause.SETTLING: "The differentiated velocity has not settled yet.",
    Cause.NO_VELOCITY: "The velocity of '{joint}' is NaN or late, or its array is empty or of the "
    "wrong length, so C and the observer are off. Set 'velocity_filter' to differentiate position.",
    Cause.NO_EFFORT: "The effort of '{joint}' is NaN or late, or its array is empty or of the "
    "wrong length, so the observer is off. If it has no sensor, add it to 'unobserved_joints'.",
    Cause.UNOBSERVED_JOINT: "'{joint}' reports motion but no effort, so its own row is not "
    "observed. If that is meant, add it to 'unobserved_joints'.",
    Cause.ZERO_EFFORT: "Every effort is exactly zero although gravity loads the joints, so no "
    "contact is reported. Check that the driver measures effort.",
    Cause.REPEATED_VALUES: "A moving robot's sample repeated the last one, so no step was taken. "
    "The driver publishes faster than it measures.",
    Cause.HELD_SIGNAL: "{Signal} is updated only every {number:.3f} s, and is extrapolated "
    "between. Have the driver read it with every sample.",
    Cause.FROZEN_SIGNAL: "{Signal} is frozen: it has kept one value for {number:.2f} s under "
    "fresh stamps, so there is no verdict. Check the driver's link to that sensor, and that it "
    "reads it 20 times a second or more.{frozen_cure}",
    Cause.POSITION_JUMP: "The position of '{joint}' jumped by {number:.3g} with no velocity to "
    "match, so that sample has no verdict. Check its encoder, and that its unit is rad or m.",
    Cause.ALTERNATING_POSITIONS: "The position of '{joint}' jumps to and fro by {number:.3g}, as "
    "when two publishers report it, so nothing is known. Stop all but the driver, or give each a "
    "topic of its own.",
    Cause.OUTSIDE_LIMITS: "The position of '{joint}' is {number:.3g} times its limit, so nothing "
    "is known. Have the driver send radians and metres, not degrees or encoder ticks; in a CSV "
    "file, give the unit in the header, as in '{joint}.position [deg]'. If the joint does turn "
    "that far, make it continuous in the description.",
    Cause.WRONG_VELOCITY: "The velocity of '{joint}' is {number:.3g} times the rate of its "
    "position{unit}, so there is no verdict. Check that time is in seconds, and position in "
    "radians or metres and not frozen. If so, mend the driver's velocity, or set 'velocity_filter' "
    "to differentiate position.",
    Cause.DOUBTFUL_VELOCITY: "The velocity of '{joint}' has not yet agreed with its position, so "
    "a collision was withheld.",
    Cause.LOCKED_JOINT_MOVES: "The locked joint '{joint}' is reported {number:.3g} from its "
    "locked_position. It carries too little mass for that to matter.",
    Cause.LOCKED_JOINT_MATTERS: "The locked joint '{joint}' is reported at {number:.4g}, away "
    "from its locked_position, so nothing is known. If it moves, take it out of 'locked_joints'; "
    "it need not report effort. Else set 'joints.{joint}.locked_position'.",
    Cause.WRONG_EFFORT: "The effort of '{joint}' is {number:.3g} times what gravity and the motion "
    "need, so there is no verdict. Multiply 'joints.{joint}.effort_scale' by about {inverse:.3g}, "
    "and check the other joints'. If the driver takes gravity out of its effort, set 'gravity' to "
    "zero instead.",
    Cause.WRONG_SUPPORT: "The feet bear {number:.3g} times the force that the {sensor} calls for, "
    "so there is no verdict. An accelerometer must read +9.81 m/s² upwards at rest: check "
    "'imu_frame'. If it does, multiply each joint's 'effort_scale' by about {inverse:.3g}.",
    Cause.WRONG_ACCELEROMETER: "The IMU's accelerometer reads {number:.3g} times gravity, so "
    "there is no verdict. Have its driver send m/s², not g, and leave gravity in: 9.81 at rest.",
    Cause.WRONG_GYRO: "The IMU's gyro reads {number:.3g} times the turning that the robot shows"
    "{unit}, so there is no verdict. Have its driver send rad/s, not degrees a second.",
}


def name_of(cause: Cause) -> str:
    return cause.name.lower().replace("_", " ")


class Faults:
    """The tally of the kernels, and what Python has to add."""

    def __init__(self, tally: Tally, joints: Joints, settings: Settings) -> None:
        self._tally, self._joints, self._settings = tally, joints, settings
        self._counts: Counter[str] = Counter()
        self._explanations: dict[str, str] = {}

    def report(self, cause: str, explanation: str, count: int = 1) -> None:
        self._counts[cause] += count
        self._explanations[cause] = explanation

    @property
    def counts(self) -> Counter[str]:
        counted = {name_of(cause): int(self._tally.counts[cause]) for cause in self._causes()}
        return Counter(counted | dict(self._counts))

    @property
    def explanations(self) -> dict[str, str]:
        """The latest for each cause."""
        worded = {name_of(cause): self._explain(cause) for cause in self._causes()}
        return worded | dict(self._explanations)

    @property
    def untruths(self) -> list[str]:
        return [self._explain(cause) for cause in self._causes() if cause in UNTRUE]

    def _causes(self) -> list[Cause]:
        return [Cause(code) for code in np.flatnonzero(self._tally.counts).tolist()]

    def _explain(self, cause: Cause) -> str:
        names, settings = self._joints.names, self._settings
        where, number = self._tally.details[cause].tolist()
        quantity, slot = divmod(int(where), len(names))
        sensor = "IMU" if settings.base == "imu" else "odometry"
        if quantity < 3:
            signal = f"the {_QUANTITIES[quantity]} of '{names[slot]}'"
        else:
            part = (
                "linear velocity",
                "gyro",
                "accelerometer" if sensor == "IMU" else "orientation",
            )
            signal = f"the {sensor}'s {part[(int(where) - 3 * len(names)) // 3]}"
        is_missing = int(cause == Cause.MISSING_JOINT)
        absent = [names[slot] for slot in np.flatnonzero(self._joints.absent[is_missing])]
        units = [name for size, name in _UNITS.items() if abs(abs(number) / size - 1.0) < 0.2]
        cures = {
            1: " Or set 'velocity_filter' to differentiate position.",
            2: f" If it has no sensor, add '{names[slot]}' to 'unobserved_joints'.",
        }
        return _TEXTS[cause].format(
            joint=names[slot],
            signal=signal,
            Signal=f"T{signal[1:]}",
            sensor=sensor,
            number=number,
            inverse=1.0 / number if number else math.inf,
            unit=f", as if it were in {units[0]}" if units else "",
            absent=absent,
            to_lock=", ".join([*settings.locked_joints, *absent]),
            frozen_cure=cures.get(quantity, ""),
        )
