"""The process of the loop, which owns the estimator: decode, step and publish."""
