"""The node at 1 kHz: beside its peers, while things happen, on a busy machine, and for long.

python benchmarks/node.py [--seconds 10] [--soak 1200] [rate] [phases] [busy] [highest] [soak]
"""

import argparse
import itertools
import os
import sys
import warnings
from collections import defaultdict
from functools import partial

import numpy as np
from oracles import GO2, TALOS, UR5
from player import Robot, players_for
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from reporting import machine, table
from std_msgs.msg import String
from std_srvs.srv import Trigger

from coriolis_ros import ModelWarning
from coriolis_ros._launch.children import Children

PAWS = [f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR")]
SOLES = ["left_sole_link", "right_sole_link"]
ROBOTS = {
    "UR5": partial(Robot, UR5, "tool0", {"joint": -0.9}, **{"payload.link": "tool0"}),
    "Go2": partial(
        Robot, GO2, "FL_thigh", {"thigh": 0.8, "calf": -1.5}, base="imu", contact_frames=PAWS
    ),
    "Talos": partial(
        Robot,
        TALOS,
        "arm_left_7_link",
        {f"{side}_{k}": x for side in ("leg_left", "leg_right") for k, x in [(3, -0.4), (4, 0.8)]},
        **{"base": "imu", "contact_frames": SOLES, "wrench_frames": SOLES},
        **{"payload.link": "arm_right_7_link"},
    ),
}
TURN = 5  # s of one phase, which is long enough for the search for a collision's cause
LATENCY = "Latency p50 / p99 / worst (ms)"


def latencies(results):
    return np.concatenate([result.latencies for result in results])


def latency(results):
    return " / ".join(f"{value:.2f}" for value in np.percentile(latencies(results), [50, 99, 100]))


def late_and_lost(results):
    return (latencies(results) > 1.0).sum(), sum(result.lost for result in results)


def at_1_khz(options):
    """The nodes take turns of a second, since the machine's speed drifts."""
    rows, kinds = [], ("coriolis_ros", "plain", "empty")
    for name, robot in ROBOTS.items():
        with players_for(robot(), kinds) as players:
            turns = [[each.play(1) for each in players] for _ in range(options.seconds)]
        for kind, results in zip(kinds, zip(*turns, strict=True), strict=True):
            answered, cpu = np.mean([(each.answered, each.cpu) for each in results], axis=0)
            ratio = cpu / np.mean([turn[-1].cpu for turn in turns])
            figures = f"{answered:.2%}", f"{cpu:.0f}", f"{ratio:.2f}", latency(results)
            rows.append((name, kind, *figures, f"{results[-1].memory:.0f}"))
    header = "Answered", "CPU a sample (µs)", "Over the empty node's", LATENCY, "Memory (MB)"
    table(("Robot", "Node", *header), rows)


def phases_of(player):
    """Each plays one turn."""
    node, values = player.loop.node, itertools.cycle([1.0, 1.1])

    def caller(service, kind=Trigger, fields=dict):
        client = node.create_client(kind, f"{player.observer}/{service}")
        assert client.wait_for_service(30)
        return lambda: client.call_async(kind.Request(**fields()))

    def setter(name, size):
        def fields():
            return {"parameters": [Parameter(name, value=size * next(values)).to_parameter_msg()]}

        return caller("set_parameters", SetParameters, fields)

    def with_hits():
        inlet = player.loop.subscribe(String, f"{player.observer}/hit/link")
        result = pushed()
        assert inlet.take(), "The push must be a collision."
        node.destroy_subscription(inlet.subscription)
        return result

    free = partial(player.play, TURN)
    pushed, joint = partial(free, is_pushed=lambda _: True), player.robot.names[1]
    return {
        "Free motion": free,
        "A lasting push": pushed,
        "The same, with `~/hit/link` subscribed": with_hits,
        "The same, with `gain` set each second": partial(pushed, request=setter("gain", 100.0)),
        "A threshold set each second": partial(
            free, request=setter(f"joints.{joint}.threshold", 20.0)
        ),
        "`~/get_christoffel` each second": partial(free, request=caller("get_christoffel")),
        "`~/weigh` each second": partial(free, request=caller("weigh")),
    }


def while_things_happen(options):
    rows = []
    for name in ("UR5", "Talos"):
        turns = defaultdict(list)
        with players_for(ROBOTS[name]()) as (player,):
            phases = phases_of(player)
            for _, phase in itertools.product(range(max(options.seconds // TURN, 1)), phases):
                turns[phase].append(phases[phase]())
                assert all(turns[phase][-1].replies)
        free = np.percentile(latencies(turns["Free motion"]), 99)
        for phase, results in turns.items():
            ratio = np.percentile(latencies(results), 99) / free
            figures = latency(results), f"{ratio:.2f}", *late_and_lost(results)
            rows.append((name, phase, *figures, f"{results[-1].memory:.0f}"))
    header = LATENCY, "p99 over free motion's", "Later than 1 ms", "Lost", "Memory (MB)"
    table(("Robot", "Phase", *header), rows)


def schedule_own_threads(policy, priority):
    for thread in os.listdir("/proc/self/task"):
        os.sched_setscheduler(int(thread), policy, os.sched_param(priority))


def on_a_busy_machine(options):
    """The player stands in for a driver with real-time priority, so this needs that right."""
    rows = []
    for priority in (0, 50):
        with players_for(ROBOTS["UR5"](), realtime_priority=priority) as (player,), Children() as c:
            for _ in range(os.cpu_count()):
                c.start([sys.executable, "-c", "while True: pass"])
            schedule_own_threads(os.SCHED_FIFO, 60)
            results = [player.play(options.seconds, is_pushed=lambda second: second > 2)]
            schedule_own_threads(os.SCHED_OTHER, 0)
        rows.append((priority, latency(results), *late_and_lost(results)))
    table(("`realtime_priority`", LATENCY, "Later than 1 ms", "Lost"), rows)


def highest_rate(options):
    rows = []
    for kind in ("coriolis_ros", "plain"):
        held = 0
        with players_for(ROBOTS["UR5"](), [kind]) as (player,):
            for rate in (1000, 2000, 3000, 4000, 6000, 8000, 12000, 16000):
                result = player.play(3, rate)
                if result.answered < 0.999 or result.rate < 0.99 * rate:
                    break
                held = rate
        rows.append((kind, held))
    table(("Node", "Highest rate with 99.9% answered for 3 s (Hz)"), rows)


def soak(options):
    """With a push of three seconds in every ten."""
    with players_for(ROBOTS["UR5"]()) as (player,):
        player.loop.subscribe(String, f"{player.observer}/hit/link")
        tenth = partial(player.play, options.soak / 10, is_pushed=lambda second: second % 10 > 7)
        results = [tenth() for _ in range(10)]
    memory = " / ".join(f"{results[k].memory:.1f}" for k in (0, 4, 9))
    header = "Seconds", LATENCY, "Later than 1 ms", "Lost", "Memory after 10 / 50 / 100% (MB)"
    table(header, [(options.soak, latency(results), *late_and_lost(results), memory)])


if __name__ == "__main__":
    parts = {
        "rate": at_1_khz,
        "phases": while_things_happen,
        "busy": on_a_busy_machine,
        "highest": highest_rate,
        "soak": soak,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--soak", type=int, default=1200)
    parser.add_argument("parts", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ModelWarning)
    print(machine())
    for name in options.parts or parts:
        parts[name](options)
