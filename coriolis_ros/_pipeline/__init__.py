"""Joins the streams, the checks and the step. Every program's samples come this way."""
