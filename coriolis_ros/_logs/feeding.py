"""A recording's way through the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from .._pipeline.flow import SENT, take_batch
from .._pipeline.pipeline import END, Pipeline, Records, batch, merged
from .log import Log, Wanted
from .read_ahead import read_ahead


def feed(
    log: Log,
    pipeline: Pipeline,
    on_progress: Callable[[float], None],
    on_note: Callable[[str], None],
    width: int | None = None,
) -> Iterator[Records]:
    """The record of each sample. `width` is as for `Pipeline.run`."""
    joints = pipeline.flow.joints
    needed, others = joints.names[: joints.count], joints.names[joints.count :]
    wanted = Wanted(needed, others, pipeline.settings, pipeline.description)
    with read_ahead(log.batches(wanted)) as batches:
        _ = take_batch.compiled  # while the first batch is being read
        for groups, progress, notes in batches:
            for note in notes:
                on_note(note)
            pipeline.forget_sources()
            streams = [
                batch(pipeline.source(g.label, g.is_counted), g.stamps, g.values) for g in groups
            ]
            for stream, group in zip(streams, groups, strict=True):
                stream.heads[:, SENT] = group.sent
            if groups:
                yield from pipeline.run(merged(streams, [group.order for group in groups]), width)
            on_progress(progress)
    yield from pipeline.run(END, width)
