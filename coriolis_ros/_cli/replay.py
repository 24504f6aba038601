"""`coriolis replay`: the observer over a recording."""

from __future__ import annotations

import itertools
import time
from argparse import Namespace

import numpy as np

from .._installation import require
from .._logs.estimates import EstimateWriter, Event
from .._logs.files import refuse_overwriting, replacing
from .._logs.log import LogError
from .._model.geometry import Array
from .._streams.pipeline import Pipeline
from .recordings import load, note, show_progress

_MOST_LISTED = 100  # of collisions, and of contacts


def run(options: Namespace) -> None:
    (log,), description, settings = load(options, [options.log])
    inputs = [options.log, settings.urdf, options.params]
    refuse_overwriting(options.out, inputs)
    refuse_overwriting(options.plot, [*inputs, options.out])
    pipeline = Pipeline(description, settings, lambda _: None)
    joints, frames = pipeline.joint_names, settings.contact_frames
    if options.plot:
        require("matplotlib")
        from .._logs.plots import Envelope, plot_replay

        envelope = Envelope(len(joints) + len(frames))
    listed = {True: itertools.count(1), False: itertools.count(1)}

    def on_event(event: Event) -> None:
        number = next(listed[event.what == "collision"])
        if number <= _MOST_LISTED:
            print(f"{event.start:9.3f} to {event.end:9.3f} s  {event.what}: {event.detail}")
        elif number == _MOST_LISTED + 1:
            print(f"(Further events of this kind are only counted. '{options.out}' has them all.)")

    def on_rows(times: Array, residuals: Array, forces: Array) -> None:
        if options.plot:
            envelope.add(times, np.hstack([residuals, forces]))

    started = time.perf_counter()
    with replacing(options.out) as file:
        writer = pipeline.sink = EstimateWriter(pipeline, file, on_event, on_rows)
        show_progress(log.feed(pipeline))
        writer.finish()
        faults = pipeline.faults
        if writer.estimated <= 3 and (writer.estimated < writer.samples or not writer.samples):
            reasons = " ".join(faults.explanations.values()) or "It holds no joint samples."
            raise LogError(f"'{log.path}' gave no estimate. {reasons}")
        elapsed = time.perf_counter() - started
        if options.plot:
            plot_replay(options.plot, envelope, joints, frames)

    for cause, count in faults.counts.items():
        note(f"{count} x {cause}. {faults.explanations[cause]}")
    if writer.estimated < writer.samples:
        note(f"{writer.samples - writer.estimated} rows have empty cells, for those reasons.")
    counts = [f"{writer.events['collision']} collisions"]
    counts += [f"{writer.events[frame]} contacts of {frame}" for frame in frames]
    print(f"Found {', '.join(counts)}.")
    print(
        f"Wrote {writer.samples} rows, {writer.duration:.1f} s, to '{options.out}' "
        f"at {writer.duration / elapsed:.0f} times real time."
    )
