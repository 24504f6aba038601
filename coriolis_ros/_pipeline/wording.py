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
    VELOCITY: "There is no verdict, unless you set 'velocity_filter' to differentiate position.",
    EFFORT: "A drive at its cap looks the same, so collisions are still reported. If it has no "
    "sensor, add '{joint}' to 'unobserved_joints'.",
}
_NEAR = 0.2  # of a unit's factor, within which that unit is named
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
    Cause.COARSE_STAMPS: "The joint stamps advance only every {number:.3f} s, so the samples in "
    "between are taken as evenly spaced. In a simulator, publish /clock at the joints' rate.",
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
    Cause.UNSOLVED_LOOP: "{loop} There is no output for such samples.",
    Cause.UNSEEN_FORCE: "In some direction the joints cannot see the force at '{frame}', which may "
    "be {number:.3g} N off: its limb is straight, rests on a stop at a joint's limit, or has too "
    "few joints. Bend it, and go by 'force_error'.",
    Cause.ZERO_EFFORT: "Every effort is exactly zero although gravity loads the joints, so there "
    "is no verdict. Brakes hold the robot, or the driver does not measure effort. If it takes "
    "gravity out, set 'effort_includes_gravity' to false.",
    Cause.REPEATED_VALUES: "A moving robot's sample repeated the last one, so no step was taken. "
    "The driver publishes faster than it measures.",
    Cause.HELD_SIGNAL: "{Signal} is updated only every {number:.3f} s, and is extrapolated "
    "between. Have the driver read it with every sample.",
    Cause.FROZEN_SIGNAL: "{Signal} is frozen: it has kept one value for {number:.2f} s under "
    "fresh stamps. Check the driver's link to that sensor, and that it reads it 20 times a second "
    "or more. {frozen}",
    Cause.POSITION_JUMP: "The position of '{joint}' jumped by {number:.3g} with no velocity to "
    "match, so that sample has no verdict. Check its encoder, and that its unit is rad or m.",
    Cause.ALTERNATING_POSITIONS: "The position of '{joint}' jumps to and fro by {number:.3g}, as "
    "when two publishers report it, so nothing is known. Stop all but the driver, or give each a "
    "topic of its own.",
    Cause.OUTSIDE_LIMITS: "The position of '{joint}' is {number:.3g} times its limit, so nothing "
    "is known. Have the driver send radians and metres, not degrees or encoder ticks; in a CSV "
    "file, give the unit in the header, as in '{joint}.position [deg]'. If the joint does turn "
    "that far, make it continuous in the description, or add outside_limits to 'ignored_checks'.",
    Cause.WRONG_VELOCITY: "The velocity of '{joint}' is {number:.3g} times the rate of its "
    "position{unit}, so there is no verdict. Check that time is in seconds, and position in "
    "radians or metres and not frozen. If so, mend the driver's velocity, or set 'velocity_filter' "
    "to differentiate position.",
    Cause.LOCKED_JOINT_MOVES: "The locked joint '{joint}' is reported {number:.3g} from its "
    "locked_position. It carries too little mass for that to matter.",
    Cause.LOCKED_JOINT_MATTERS: "The locked joint '{joint}' is reported at {number:.4g}, away "
    "from its locked_position, so nothing is known. If it moves, take it out of 'locked_joints'; "
    "it need not report effort. Else set 'joints.{joint}.locked_position'.",
    Cause.WRONG_ACCELEROMETER: "The IMU's accelerometer has read {number:.3g} times gravity for "
    "longer than a jump or an impact lasts. Have its driver send m/s², not g, and leave gravity "
    "in: 9.81 at rest.",
    Cause.WRONG_GYRO: "The IMU's gyro reads {number:.3g} times the turning that its accelerometer "
    "shows{unit}, so there is no verdict. Have its driver send rad/s, not degrees a second.",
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
            frozen=_WHEN_FROZEN.get(quantity, "There is no verdict.").format(joint=names[slot]),
        )
        return text
