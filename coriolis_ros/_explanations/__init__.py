"""One fit of the effort, which explains a lasting collision, weighs a load, and calibrates."""
