"""`coriolis calibrate`: fits the model and the thresholds to recordings of ordinary work."""

from __future__ import annotations

from argparse import Namespace

from .._calibration.calibrate import calibrate
from .._calibration.report import report
from .._calibration.samples import Samples
from .._logs.files import PARAMETERS, kind_of, replacing
from .._logs.log import LogError
from .._settings.descriptions import with_copy
from .._settings.robot import with_described_drives
from .._settings.sections import read_text
from .._settings.writing import settings_text
from .recordings import Progress, load, note


def run(options: Namespace) -> None:
    logs, description, settings = load(options, options.logs, {options.out: PARAMETERS})
    template = options.out if kind_of(options.out) == PARAMETERS else options.params
    before = read_text(template) if template else ""
    settings = with_described_drives(settings, description)
    settings_text(settings, "", before, options.node)  # If it cannot be rewritten, say so now.
    with Progress() as progress:
        samples = Samples(logs, description, settings, progress)
    try:
        calibration = calibrate(samples, settings)
    except LogError as error:
        raise LogError(" ".join([str(error), *dict.fromkeys(samples.notes)])) from None
    fitted, lines = calibration.settings, report(calibration)
    notes = list(dict.fromkeys(samples.notes))
    heading = [f"Written by `coriolis calibrate` from {', '.join(p.name for p in options.logs)}."]
    fitted = with_copy(fitted, description)
    if description.files and fitted.robot_description:
        heading.append(f"It holds its own copy of {description.files[0].name}, and can be moved.")
    text = settings_text(fitted, "\n".join([*heading, *lines, *notes]), before, options.node)
    with replacing(options.out) as file:
        file.write(text)
    for each in notes:
        note(each)
    print("\n".join(lines))
    print(
        f"Wrote '{options.out}'. Pass it to replay as --params, or to the launch file as "
        "params_file:=."
    )
