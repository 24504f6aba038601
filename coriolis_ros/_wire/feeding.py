"""A message's bytes into the pipeline, in one call."""

from __future__ import annotations

from .._compiler.given import Given, bytes_of
from .._compiler.jit import kernel
from .._compiler.state import State
from .._pipeline.flow import BASE, NONE, Flow, take_base, take_message
from .._pipeline.pipeline import Pipeline
from .layouts import Layout
from .reader import Decoder, decode

OTHER_LAYOUT = -1


class Feeder(State):
    """For the messages of one layout."""

    decoder: Decoder
    source: int
    imu_source: int  # of an IMU that comes with the joints, else NONE
    imu_values: int  # which come first

    def __init__(self, pipeline: Pipeline, layout: Layout) -> None:
        *imu, self.source = (pipeline.source(x, layout.is_counted) for x in layout.parts)
        self.decoder, self.imu_source = Decoder(layout), NONE
        if imu:
            self.imu_source, self.imu_values = imu[0], len(next(iter(layout.parts.values())))

    @classmethod
    def of_nothing(cls, source: int) -> Feeder:
        """For an empty message, which only moves the queue on."""
        feeder = cls.__new__(cls)
        feeder.decoder = Decoder(Layout(b"", [], [], {}))
        feeder.source, feeder.imu_source = source, NONE
        return feeder


@kernel
def take_bytes(flow: Flow, feeder: Feeder, raw: Given, sent: int, received: int) -> int:
    """Returns what `take_message` does, or OTHER_LAYOUT."""
    decoder, flow.received = feeder.decoder, received
    if not decode(decoder, bytes_of(raw), sent):
        return OTHER_LAYOUT
    if feeder.imu_source != NONE:
        take_base(flow, BASE - feeder.imu_source, decoder.stamp, sent, decoder.values)
    values = decoder.values[feeder.imu_values :]
    return take_message(flow, feeder.source, decoder.stamp, sent, values)
