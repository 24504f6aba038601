"""Fits the model, the gain and the thresholds to recordings of ordinary work."""
