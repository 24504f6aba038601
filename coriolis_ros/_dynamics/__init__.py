"""Compiled kernels, one algorithm a file, behind the checked class `Dynamics`."""
