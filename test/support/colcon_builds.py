"""Builds workspaces with colcon."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

builds_packages = pytest.mark.skipif(
    not os.getenv("CORIOLIS_TEST_PACKAGING"), reason="Builds packages, so only `make test` runs it."
)


def run(*command, cwd, **environment):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def ros_prefix(folder):
    """The environment for colcon. The wheels' CMake files name their build machine's Python."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    wheels = Path(sys.prefix)
    if not (wheels / "share" / "ament_cmake").is_dir():
        return {"PATH": path}
    prefix = folder / "ros"
    shutil.copytree(wheels / "share", prefix / "share")
    for name in ("lib", "include"):
        (prefix / name).symlink_to(wheels / name)
    includes = f'"{sysconfig.get_path("include")};{np.get_include()}"'
    for file in prefix.glob("share/*/cmake/*Export.cmake"):
        file.write_text(re.sub(r'"/opt/python[^"]*"', includes, file.read_text()))
    return {"PATH": path, "AMENT_PREFIX_PATH": str(prefix), "CMAKE_PREFIX_PATH": str(prefix)}


def sourced(workspace):
    """The environment of a shell that has sourced it."""
    variables = run("bash", "-c", "source install/setup.bash && env -0", cwd=workspace)
    return dict(variable.split("=", 1) for variable in variables.strip("\0").split("\0"))
