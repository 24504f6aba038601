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

MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For a test</description><maintainer email="none@example.com">none</maintainer>
<license>Apache-2.0</license><buildtool_depend>ament_cmake</buildtool_depend>
<member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>"""
CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces({name} {files})
ament_package()"""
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


def built_messages(workspace, name, messages):
    """Builds a package of those definitions. Returns the environment in which it is found."""
    files = {f"msg/{kind}.msg": text for kind, text in messages.items()}
    files["CMakeLists.txt"] = CMAKE.format(name=name, files=" ".join(files))
    files["package.xml"] = MANIFEST.format(name=name)
    (package := workspace / "src" / name).joinpath("msg").mkdir(parents=True)
    for file, text in files.items():
        (package / file).write_text(text)
    build = "build", "--base-paths", "src", "--cmake-args", "-DBUILD_TESTING=OFF"
    run(sys.executable, "-m", "colcon", *build, cwd=workspace, **ros_prefix(workspace))
    return sourced(workspace)
