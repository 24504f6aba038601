"""The node and its loop end together, whatever happens to one of them."""

import signal

import psutil
import pytest
from oracles import UR5
from rig import observer_with


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("victims", "number", "status", "message"),
    [
        (["loop"], signal.SIGKILL, 1, "loop's process has ended with the status -9"),
        (["loop"], signal.SIGSTOP, 1, "loop's process has not answered"),
        (["node"], signal.SIGKILL, -9, "main process has died"),
        (["node"], signal.SIGSTOP, -9, "main process has not answered"),
        (["loop", "node"], signal.SIGINT, 0, "Ready"),  # as Ctrl-C does
    ],
)
def test_neither_outlives_the_other(rig, victims, number, status, message, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    impatient = "loop_process._NODE_PATIENCE = loop_process._LOOP_PATIENCE = 2.0"
    process = rig.run(observer_with({"urdf": UR5}, in_node=impatient))
    rig.until(lambda: "Ready" in process.output)
    assert rig.call("reset").success
    node = psutil.Process(process.popen.pid)
    (loop,) = node.children()
    assert loop.environ()["OPENBLAS_NUM_THREADS"] == "1"
    for name in victims:
        {"node": node, "loop": loop}[name].send_signal(number)
    assert process.popen.wait(30) == status, process.output
    rig.processes.clear()
    rig.until(lambda: has_ended(loop), 10)
    assert message in process.output
    assert "Traceback" not in process.output
