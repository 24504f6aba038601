"""Random robots, signals and settings under which a gross push must be a collision."""

import functools
from types import SimpleNamespace

import numpy as np
from fits import OTHER_ARMS
from motions import ArmMotion
from scenes import DOG, FEET, dog

from coriolis_ros._settings.settings import JOINT_RULES, RULES

SECONDS = 2.0
SIGNALS = ("exact", "noisy", "float32", "quantised", "saturated")
# These say what the robot is, or what counts as a collision, so a draw has to get them right.
OF_THE_ROBOT = {
    *("urdf", "xacro_args", "robot_description", "mimic", "locked_joints", "unobserved_joints"),
    *("omitted_links", "joint_topics", "payload.link", "payload.mass", "base", "imu_frame"),
    *("observe_base", "contact_frames", "wrench_frames", "joint_order", "message_fields"),
    *("base_force_threshold", "base_torque_threshold", "base_error.constant"),
    *("calibrated_description", "frame_prefix", "realtime_priority", "cpu_affinity"),
}
# Where the declared limits allow more than a robot can live with. Any other setting, a new one
# too, is drawn near its default.
WORKABLE = {
    "gain": (30, 400),
    "velocity_filter": (300, 600),
    "collision_filter": (30, 2000),
    "timeout": (0.1, 5),
    "effort_lag": (-0.003, 0.003),
    "imu_lag": (-0.003, 0.003),
}
_NEAR = 0.05  # of a default of zero, and as a share of any other


def drawn_value(name, rule, random):
    if rule.element:
        if rule.choices:
            return [str(each) for each in random.choice(rule.choices, 3, replace=False)]
        return [
            _drawn_number(name, rule, x, random) for x in rule.default or [0.0] * (rule.length or 0)
        ]
    if rule.choices:
        return str(random.choice(rule.choices))
    if isinstance(rule.default, bool):
        return not rule.default
    if isinstance(rule.default, int):
        return int(random.integers(rule.limits[0], min(rule.limits[1], rule.default + 3) + 1))
    return _drawn_number(name, rule, rule.default, random) if rule.limits else rule.default


def _drawn_number(name, rule, default, random):
    reach = _NEAR * (abs(default) or 1)
    low, high = WORKABLE.get(name, (default - reach, default + reach))
    return float(np.clip(random.uniform(low, high), *rule.limits))


def drawn_settings(random, joints):
    """Each declared setting in one draw of four."""
    rules = {name: rule for name, rule in RULES.items() if name not in OF_THE_ROBOT}
    rules |= {f"joints.{random.choice(joints)}.{n}": rule for n, rule in JOINT_RULES.items()}
    return {n: drawn_value(n, rule, random) for n, rule in rules.items() if random.random() < 0.25}


@functools.cache
def _arm(name, rate, moves, has_gravity):
    motion, times = (
        ArmMotion(OTHER_ARMS[name], 0.4 * moves, seed=1),
        np.arange(SECONDS * rate) / rate,
    )
    motion.oracle.model.gravity.linear = np.array([0, 0, -9.81 * has_gravity])
    q, v, effort = np.array([motion.at(t) for t in times]).transpose(1, 0, 2)
    hand = motion.model._tree.body_joints[5].child
    levers = np.array([motion.oracle.jacobian(each, hand)[:3] for each in q])
    return motion, times, [q, v, effort], levers


def _spoilt(signals, kind, random):
    """As true sensors give them."""
    if kind == "float32":
        return [each.astype("f4").astype(float) for each in signals]
    if kind == "exact":
        return signals
    ticks = (4e-4, 0.015, 0.07, 1e-3, 5e-3)
    noise = {"quantised": random.choice([0, 0.3, 1])}.get(kind, 0.3)
    signals = [
        x + random.normal(0, noise * t, x.shape) for x, t in zip(signals, ticks, strict=False)
    ]
    if kind == "quantised":
        return [np.round(x / tick) * tick for x, tick in zip(signals, ticks, strict=False)]
    return signals


def draw(seed):
    """A run with a gross push, and the same without it."""
    random = np.random.default_rng(seed)
    robot, kind = random.choice([*OTHER_ARMS, "go2"]), SIGNALS[seed % len(SIGNALS)]
    rate, moves = int(random.choice([50, 250, 500])), bool(random.integers(2))
    start = random.choice([0.0, random.uniform(0.3, 1.0)])
    if robot == "go2":
        names = [f"{foot[:2]}_{part}_joint" for foot in FEET for part in ("hip", "thigh", "calf")]
        settings = drawn_settings(random, names) | DOG | {"effort_includes_gravity": True}
        times, *free = dog(SECONDS, rate, 1.0 * moves)
        push = 1.5 * free[2]  # Someone leans on it with one and a half times its weight.
    else:
        names = _arm(robot, rate, moves, True)[0].names
        settings = drawn_settings(random, names) | {"urdf": OTHER_ARMS[robot], "mimic": False}
        has_gravity = settings.get("effort_includes_gravity", True)
        motion, times, free, levers = _arm(robot, rate, moves, has_gravity)
        hardest = np.linalg.svd(levers[len(times) // 2])[0][:, 0] * random.choice([-1, 1])
        push = -30.0 * motion.model.mass * hardest @ levers
    pushed = [*free[:2], free[2] + push * (times >= start)[:, None], *free[3:]]
    runs = [_spoilt(each, kind, np.random.default_rng(seed)) for each in (free, pushed)]
    if kind == "saturated":  # Drives stop just short of their peaks, and one at half of the push.
        runs[0][2] = np.clip(runs[0][2], *np.quantile(runs[0][2], [0.05, 0.95], axis=0))
        hardest = np.abs(push).mean(axis=0).argmax()
        cap = np.abs(free[2][:, hardest]).max() + 0.5 * np.abs(push[:, hardest]).max()
        runs[1][2][:, hardest] = np.clip(runs[1][2][:, hardest], -cap, cap)
    label = f"{robot}, {kind}, {rate} Hz, moves: {moves}, from {start:.2f} s, {settings}"
    return SimpleNamespace(
        names=names,
        settings=settings | {"urdf": str(settings["urdf"])},
        times=times,
        free=runs[0],
        pushed=runs[1],
        felt=times > start + 0.25,
        label=label,
    )
