"""Samples in, residual and contacts out: the pipeline of the node, `replay` and `calibrate`."""
