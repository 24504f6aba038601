"""The node `coriolis_observer`: all that is slow. It works on copies of what its loop has."""
