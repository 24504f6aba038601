"""Child processes that never outlive their parent, and a DDS domain for them alone."""

from __future__ import annotations

import contextlib
import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

_PR_SET_PDEATHSIG = 1
_PATIENCE = 10.0  # s between SIGTERM and SIGKILL
_NETWORK_SETTINGS = (
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT", "ROS2_EASY_MODE"),
    *("CYCLONEDDS_", "FASTRTPS_", "FASTDDS_", "RMW_FASTRTPS_", "ROS_SECURITY_"),
)
_LOCAL_MIDDLEWARE = ("rmw_fastrtps", "rmw_cyclonedds")
_DOMAINS = range(20, 102)  # above the ids that people pick, and below Linux's ephemeral ports


class Children:
    """Ends, on leaving, exactly the processes that it started."""

    def __init__(self) -> None:
        self.processes: list[subprocess.Popen[bytes]] = []

    def start(
        self,
        command: Sequence[str],
        stdout: IO[Any] | int | None = None,
        stderr: IO[Any] | int | None = None,
        env: Mapping[str, str] | None = None,
    ) -> subprocess.Popen[bytes]:
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=env,
            preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,
        )
        self.processes.append(process)
        return process

    def __enter__(self) -> Children:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            try:
                process.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _forget_network_settings() -> None:
    """Any of them could name other hosts. Only two kinds of DDS are known to keep to loopback."""
    for name in [each for each in os.environ if each.startswith(_NETWORK_SETTINGS)]:
        del os.environ[name]
    os.environ["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS would read one in the current folder.
    wanted = os.getenv("RMW_IMPLEMENTATION")
    if wanted and not wanted.startswith(_LOCAL_MIDDLEWARE):
        prefixes = [sys.prefix, *os.getenv("AMENT_PREFIX_PATH", "").split(os.pathsep)]
        for name in (f"{each}_cpp" for each in _LOCAL_MIDDLEWARE):
            if any(os.path.isdir(os.path.join(prefix, "share", name)) for prefix in prefixes):
                os.environ["RMW_IMPLEMENTATION"] = name
                return
        raise RuntimeError(
            f"With {wanted}, this cannot keep to loopback and find its nodes. It needs Fast DDS "
            "or Cyclone DDS: apt install ros-$ROS_DISTRO-rmw-fastrtps-cpp"
        )


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Set the environment to a DDS domain that nothing on this machine uses, on loopback only."""
    # In random order, since a killed process leaves shared memory that troubles the next user.
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:
                first_port = 7400 + 250 * domain
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", first_port + 10))  # its first participant's port
                claim.bind(("127.0.0.1", first_port + 5))  # DDS leaves this one free.
            except OSError:
                continue
            saved = os.environ.copy()
            os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
            if os.getenv("ROS_DISTRO") == "humble":  # It predates the discovery range.
                os.environ["ROS_LOCALHOST_ONLY"] = "1"
            try:
                _forget_network_settings()
                yield domain
            finally:
                os.environ.clear()
                os.environ.update(saved)
            return
    raise RuntimeError("Every DDS domain id is in use on this machine. End some ROS processes.")
