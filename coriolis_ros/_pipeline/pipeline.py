"""The one path from messages to estimates, as Python sees it. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._checks.sequence import Checks
from .._compiler.image import Image
from .._compiler.state import Floats, Floats2, Ints, Ints2
from .._estimation.recent import BLOCK
from .._estimation.steady import steady_mean
from .._estimation.step import Core
from .._model.description import Description
from .._settings.descriptions import named_description
from .._settings.robot import build_tree, with_described_drives
from .._settings.rules import SettingsError
from .._settings.settings import Settings
from .._streams.alignment import Queue
from .._streams.base import IMU_VALUES, ODOMETRY_VALUES, sensor_link
from .._streams.clocks import Clock
from .._streams.faults import CORIOLIS, RESIDUAL, VERDICT, Tally
from .._streams.joints import Joints
from .estimate import OWES_RESTART, Progress
from .flow import BASE, FLUSH, NONE, Flow, take_batch
from .wording import Faults

# A change to one of these restarts the observer. All else changes between two samples.
_STRUCTURE = (
    *("urdf", "xacro_args", "robot_description", "mimic", "locked_joints", "omitted_links"),
    *("independent_joints", "loops", "joint_topics", "joint_order", "message_fields"),
    *("base", "imu_frame", "contact_frames", "wrench_frames"),
)
_TARED_BLOCKS = round(0.5 / BLOCK)
_MOST_SOURCES = 4096
_RECORD_BYTES = 2**20  # of a batch's records, which then stay in the cache


class Messages(NamedTuple):
    heads: Ints2  # (messages, 4): see `flow`
    numbers: Floats


class Records(NamedTuple):
    times: Ints
    rows: Floats2  # see `Record`


END = Messages(np.array([[FLUSH, 0, 0, 0]]), np.zeros(0))


class Pipeline:
    """Give the kernels of `flow` its state, and the source of each message."""

    def __init__(self, description: Description, settings: Settings) -> None:
        self.description, self.settings = description, settings
        tree = self.tree = build_tree(description, settings)
        self.joint_names = tree.joint_names
        flow = self.flow = Flow()
        flow.joints, flow.tally = Joints(tree, settings), Tally(settings.ignored_checks)
        slots = len(flow.joints.names)
        core = self.core = Core(tree, with_described_drives(settings, description), slots)
        flow.core, flow.progress, self.limbs = core, Progress(), core.tuning.limbs
        flow.joint_clock, flow.base_clock = Clock(), Clock()
        flow.checks = Checks(tree, description, settings, flow.joints, flow.tally)
        flow.queue, flow.layouts = Queue(slots, settings), np.zeros(0, int)
        flow.base_values = IMU_VALUES if settings.base == "imu" else ODOMETRY_VALUES
        flow.twist_in_world = settings.odometry_twist_frame == "world"
        self.parts, self.faults = core.parts, Faults(flow.tally, flow.joints, tree, settings)
        self._sources: dict[tuple[str, ...] | str, int] = {}
        self._complaints: dict[tuple[str, ...] | str, tuple[str, str]] = {}
        core.sample.link = core.work.link_numbers[tree.base_link]
        if settings.base == "imu" and settings.imu_frame:
            sensor_link(tree, settings, "", print)  # It refuses a wrong one.

    def source(self, label: tuple[str, ...] | str, is_counted: bool = False) -> int:
        """Of messages with these joints' names, or from the base's sensor with this frame.

        `is_counted` says that their time is no header's stamp.
        """
        clock = self.flow.base_clock if isinstance(label, str) else self.flow.joint_clock
        clock.is_counter |= is_counted
        if label not in self._sources:
            self._sources[label] = self._base(label) if isinstance(label, str) else self._add(label)
        if label in self._complaints:
            self.faults.report(*self._complaints[label])
        return self._sources[label]

    def forget_sources(self) -> bool:
        """Now and then, so that a driver may shuffle its joints for ever. Whether it has."""
        if is_full := len(self._sources) >= _MOST_SOURCES:
            self._sources, self._complaints, self.flow.layouts = {}, {}, np.zeros(0, int)
        return is_full

    def run(self, messages: Messages, width: int | None = None) -> Iterator[Records]:
        """The first `width` numbers of each sample's record. They are the caller's to keep."""
        heads, numbers = messages
        width = width or self.parts.size
        filled = room = min(max(_RECORD_BYTES // (8 * width), 64), len(heads) + 64)
        while filled == room:
            times, rows = np.empty(room, int), np.empty((room, width))
            taken, filled = take_batch.compiled(self.flow, heads, numbers, times, rows, RESIDUAL)
            heads = heads[taken:]
            if filled:
                yield Records(times[:filled], rows[:filled])

    def run_into(self, samples: Messages, rows: Floats2) -> None:
        """For whole samples, which give one record each. A residual needs a verdict beside it."""
        take_batch.compiled(self.flow, *samples, np.empty(len(rows), int), rows, VERDICT)

    def reset(self) -> None:
        """Restart the observer, and forget the tare."""
        self.core.tare[:] = 0.0
        self.core.recent.forget()
        self.flow.level = min(self.flow.level, CORIOLIS)
        self.flow.checks.timeline.has_begun = False

    def mean_residual(self) -> Floats:
        """Over the last half second, or since it last changed."""
        recent = self.core.recent
        blocks = recent.blocks(recent.closed - _TARED_BLOCKS)
        mean = steady_mean(blocks.residual) if len(blocks.seconds) else recent.open_mean()
        return mean * self.core.observed

    def tare(self, bias: Floats) -> None:
        """Add to the bias that is taken out of the residual."""
        self.core.tare += bias
        self.core.recent.forget()
        self.flow.progress.owed = OWES_RESTART

    def tare_warning(self) -> str:
        if self.flow.level == VERDICT and self.core.view("collision"):
            return (
                "The tare was taken during a collision, which is now hidden. If something touches "
                "the robot, release it and reset the observer."
            )
        return ""

    def inherit_tare(self, old: Pipeline) -> str:
        """Returns a warning if the tare has to be dropped."""
        if old.joint_names == self.joint_names:
            shared = min(self.tree.nv, old.tree.nv)
            self.core.tare[-shared:] = old.core.tare[-shared:]
        elif old.core.tare.any():
            return "The joints have changed, so the tare was dropped. Tare again."
        return ""

    def description_for(self, settings: Settings, fallback: bytes | None = None) -> Description:
        """It is read again only where the structure changes."""
        if _structure(settings) == _structure(self.settings):
            return self.description
        if (description := named_description(settings, fallback)) is None:
            raise SettingsError(
                "The observer would be left without a description. Set 'urdf' or "
                "'robot_description'."
            )
        return description

    def has_structure_of(self, other: Pipeline) -> bool:
        """Whether one can take the other's `tunables`."""
        is_same = _structure(self.settings) == _structure(other.settings)
        is_same &= self.tree.couplings == other.tree.couplings
        return is_same and self.tunables.sizes == other.tunables.sizes

    def retune(self, tunables: bytes) -> None:
        """Between two samples. It leaves `settings` and `tree` as they are."""
        before = self._momentum.save()
        self.tunables.load(tunables)
        self.core.retune()
        if self._momentum.save() != before:
            self.flow.progress.owe_reseed()

    def adopt(self, other: Pipeline) -> None:
        """Take over the settings of one with the same structure."""
        self.retune(other.tunables.save())
        self.settings, self.tree, self.limbs = other.settings, other.tree, other.limbs
        self.core.work.tree = other.tree

    @cached_property
    def tunables(self) -> Image:
        """All that follows from the settings, but for the structure."""
        flow = self.flow
        return Image(
            self.core.tuning.storage(),
            flow.checks.tunables(),
            flow.storage("twist_in_world"),
            flow.tally.storage("is_ignored"),
            flow.queue.storage("wait"),
            flow.queue.base.storage("timeout"),
            flow.joints.tracks.storage("timeout"),
        )

    @cached_property
    def status(self) -> Image:
        """What a copy needs to stand in for this one, beside `recent` and `faults.added`."""
        flow, core = self.flow, self.core
        return Image(
            core.storage("record", "tare"),
            core.forces.storage("J"),
            core.recent.storage("sums"),
            flow.storage("level", "position_stamp", "has_position"),
            flow.tally.storage("counts", "channel", "number"),
            flow.joints.storage("absent"),
        )

    @cached_property
    def _momentum(self) -> Image:
        """The tunables whose change makes the momentum jump."""
        tuning = self.core.tuning
        return Image(
            tuning.storage("inertias", "armature"), tuning.drives.storage("position_offset")
        )

    def ranks(self) -> list[tuple[int, int]]:
        """For each frame: the components of its wrench that its joints see, and at best could."""
        limbs, J, ranks = self.limbs, self.core.forces.J.copy(), []
        for frame, chain in enumerate(limbs.joint_rows):
            start, size, length = (
                limbs.first_unknown[frame],
                limbs.components[frame],
                limbs.lengths[frame],
            )
            own = J[start : start + size, :, limbs.limb[frame]]
            own[3:] *= 0.5 * length  # Torques, as forces at that lever.
            levers = np.linalg.svd(own, compute_uv=False) if chain else np.full(size, np.inf)
            seen = int(np.sum(levers > self.settings.contact_damping * length))
            ranks.append((seen, min(size, len(chain))))
        return ranks

    def _add(self, names: tuple[str, ...]) -> int:
        joints, layout = self.flow.joints, self.flow.joints.layout(names)
        if max(layout, default=-1) < 0:
            self._complaints[names] = (
                "no known joint" if names else "empty message",
                f"A joint state named none of the robot's joints: {list(names[:12])}. The "
                f"expected names are {joints.names[: joints.count]}. Check that the description "
                "matches the driver.",
            )
            return NONE
        start = len(self.flow.layouts)
        self.flow.layouts = np.r_[self.flow.layouts, len(names), 0, layout]
        return start

    def _base(self, frame: str) -> int:
        try:
            note = lambda text: self.faults.report("assumed base frame", text)  # noqa: E731
            link = sensor_link(self.tree, self.settings, frame, note)
        except SettingsError as error:
            self._complaints[frame] = "bad base frame", str(error)
            return NONE
        return BASE - self.core.work.link_numbers[link]


def batch(source: int, stamps: Sequence[int] | Ints, values: Floats2) -> Messages:
    """Messages of one source, a row of `values` each."""
    heads = np.zeros((len(values), 4), int)
    heads[:, 0], heads[:, 1], heads[:, 3] = source, stamps, np.arange(len(values)) * values.shape[1]
    return Messages(heads, np.ascontiguousarray(values).ravel())


def merged(streams: Sequence[Messages], arrivals: Sequence[Ints]) -> Messages:
    """In the order of their arrival and, within one instant, of the streams."""
    starts = np.cumsum([0, *(len(stream.numbers) for stream in streams)])
    heads = np.vstack(
        [each.heads + np.array([0, 0, 0, at]) for each, at in zip(streams, starts, strict=False)]
    )
    order = np.argsort(np.concatenate(arrivals), kind="stable")
    return Messages(heads[order], np.concatenate([stream.numbers for stream in streams]))


def _structure(settings: Settings) -> tuple[object, ...]:
    locks = [settings.joint(name).locked_position for name in settings.locked_joints]
    return locks, *(getattr(settings, name) for name in _STRUCTURE)
