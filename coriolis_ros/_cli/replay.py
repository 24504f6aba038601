"""`coriolis replay`: the observer over a recording."""

from __future__ import annotations

import time
from argparse import Namespace
from collections import Counter

from .._explanations.lasting import Explainer
from .._installation import require
from .._logs.estimates import EstimateWriter
from .._logs.events import Event, Events
from .._logs.feeding import feed
from .._logs.files import ESTIMATES, PLOT, check_output, replacing
from .._logs.log import LogError
from .._pipeline.pipeline import Pipeline
from .._streams.faults import VERDICT
from .._streams.periods import SECOND
from .recordings import Progress, load, note

_MOST_LISTED = 100  # of collisions, and of contacts
_LOOK_EVERY, _MOST_LOOKS = 10.0, 3  # s of the log between looks for why a collision lasts
_OFTEN = 0.3  # of the rows


def run(options: Namespace) -> None:
    if options.plot:
        require("matplotlib")
        from .._logs import plots

        plots.check_format(options.plot)
        check_output(options.plot, [options.out], PLOT)
    (log,), description, settings = load(
        options, [options.log], {options.out: ESTIMATES, options.plot: PLOT}
    )
    pipeline = Pipeline(description, settings)
    explainer = Explainer(pipeline.core.recent)
    plot = plots.ReplayPlot(pipeline) if options.plot else None
    listed: Counter[bool] = Counter()

    def on_event(event: Event) -> None:
        listed[event.frame is None] += 1
        if listed[event.frame is None] <= _MOST_LISTED:
            print(f"{event.start:9.3f} to {event.end:9.3f} s  {events.words(event)}")
        elif listed[event.frame is None] == _MOST_LISTED + 1:
            print(
                "(Further events of this kind are counted but not listed. They are all in "
                f"'{options.out}'.)"
            )

    events, started = Events(pipeline, on_event), time.perf_counter()
    samples, estimated, first, duration = 0, 0, None, 0.0
    looks = collided = 0
    with replacing(options.out, "wb") as file, Progress() as progress:
        writer = EstimateWriter(pipeline, file)
        for records in feed(log, pipeline, progress, note, pipeline.parts.start("sample")):
            first = records.times[0] if first is None else first
            times = (records.times - first) / SECOND
            writer.write(records)
            events.add(times, records.rows)
            if looks < _MOST_LOOKS and explainer.unseen_seconds >= _LOOK_EVERY:
                looks += explainer.look(pipeline.tree, settings)
            collided += int((pipeline.parts(records.rows, "collision") > 0.0).sum())
            if plot:
                plot.add(times, records.rows)
            samples, duration = samples + len(times), max(duration, times.max())
            estimated += int((pipeline.parts(records.rows, "level") == VERDICT).sum())
        events.finish(duration)
        faults = pipeline.faults
        if estimated <= 3 and (estimated < samples or not samples):
            reasons = " ".join(faults.explanations.values()) or "It contains no joint samples."
            raise LogError(f"'{log.path}' gave no estimate. {reasons}")
    elapsed = time.perf_counter() - started

    for cause, count in faults.counts.items():
        note(f"{count} x {cause}. {faults.explanations[cause]}")
    explainer.look(pipeline.tree, settings)
    for cause, text in explainer.found.items():
        note(f"{cause}. {text}")
    if collided > _OFTEN * samples and not explainer.found:
        note(
            f"{collided / samples:.0%} of the rows are in collision. If the robot was not touched "
            "for so long, run `coriolis calibrate` on this log, which searches for more causes."
        )
    if estimated < samples:
        note(f"For these reasons, {samples - estimated} rows have empty cells.")
    counts = [f"{events.counts[None]} collisions"]
    counts += [f"{events.counts[k]} contacts of {f}" for k, f in enumerate(settings.contact_frames)]
    unjudged = f" The collision state is unknown in {1 - estimated / samples:.0%} of the rows." * (
        estimated < 0.99 * samples
    )
    print(f"Found {', '.join(counts)}.{unjudged}")
    print(
        f"Wrote {samples} rows, {duration:.1f} s, to '{options.out}' "
        f"at {duration / elapsed:.0f} times real time."
    )
    if plot:
        plot.save(options.plot)
