"""From a description of a robot to an immutable tree of flat arrays."""
