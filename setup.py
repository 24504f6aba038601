from glob import glob

from setuptools import find_packages, setup

PACKAGE = "coriolis_ros"
ROS_MESSAGES = ("diagnostic", "geometry", "nav", "sensor", "std", "visualization")

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Mass matrix, Coriolis matrix, Christoffel symbols and contact sensing for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{PACKAGE}*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=[
        # 0.58.0 claims to work with NumPy 1.21, and refuses it. `_compiler` uses Numba's internals,
        # so a new release must pass the tests before the upper bound is raised.
        "numba>=0.57,!=0.58.0,<0.69",
        "numpy>=1.21",
        "pyyaml",
        "ruamel.yaml",
        "xacro",
    ],
    extras_require={
        # Community builds of ROS 2 Kilted, for machines without ROS. Never over a system ROS.
        "ros": [
            "ros-rclpy[fastrtps]",
            "ros-std-srvs",
            *(f"ros-{name}-msgs" for name in ROS_MESSAGES),
        ],
        "sim": ["mujoco>=3.3"],
        "logs": [
            "backports.zstd; python_version < '3.14'",
            "lz4",
            "matplotlib",
            "openpyxl",
            "rosbags>=0.11",
        ],
        "test": ["pytest"],  # colcon picks its test runner from this
    },
    entry_points={
        "console_scripts": [
            f"coriolis = {PACKAGE}._cli.main:main",
            *(
                f"coriolis_{node} = {PACKAGE}._ros.process:{node}"
                for node in ("observer", "simulator", "plot", "compliant_arm")
            ),
        ]
    },
)
