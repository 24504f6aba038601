"""Why the residual is not zero, in plain NumPy and off the hot path."""
