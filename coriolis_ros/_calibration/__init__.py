"""Fits joint terms, link inertias and thresholds to recordings of free motion."""
