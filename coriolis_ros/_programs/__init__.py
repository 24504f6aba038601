"""The nodes that stand beside the observer: simulator, plot, demo monitor and an example."""
