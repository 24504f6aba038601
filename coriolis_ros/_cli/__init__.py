"""The `coriolis` command: wiring only."""
