"""`python -m coriolis_ros` is the `coriolis` command."""

import sys

from ._cli.main import main

sys.exit(main())
