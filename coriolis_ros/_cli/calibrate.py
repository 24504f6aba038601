"""`coriolis calibrate`: fits the model to recordings of free motion."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from .._calibration.calibrate import calibrate
from .._logs.files import refuse_overwriting, replacing
from .._model.source import portable_path
from .._settings.parameter_file import settings_text
from .recordings import load, note, show_progress


def run(options: Namespace) -> None:
    logs, description, settings = load(options, options.logs)
    refuse_overwriting(options.out, [*options.logs, settings.urdf])
    with replacing(options.out) as file:
        fitted, joints, notes = calibrate(logs, description, settings, show_progress)
        width = max(len(joint.name) for joint in joints) + 2
        lines = [
            "RMS residual (N m or N) on the quarter of the samples that the fit did not see:",
            f"{'joint':{width}}{'before':>9}{'after':>9}{'threshold':>11}",
        ]
        for name, moved, before, after in joints:
            verdict = (
                f"{fitted.joint(name).threshold:11.3g}"
                if moved
                else "  moved too little; left alone"
            )
            lines.append(f"{name:{width}}{before:9.3f}{after:9.3f}{verdict}")
        sources = ", ".join(path.name for path in options.logs)
        heading = [
            f"Written by `coriolis calibrate` from {sources}.",
            "The thresholds hold for this gain, and for motion like that which was recorded.",
        ]
        fitted = replace(fitted, urdf=fitted.urdf and portable_path(fitted.urdf))
        file.write(settings_text(fitted, "\n".join([*heading, *lines, *notes])))
    for text in notes:
        note(text)
    print("\n".join(lines))
    print(
        f"Wrote '{options.out}'. Use it as --params of replay, or params_file:= of the launch file."
    )
