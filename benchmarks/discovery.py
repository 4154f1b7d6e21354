"""Shows why fcbench turns off Fast DDS's type look-up, for the table in docs/speed.md.

Bare nodes announce many publishers of types that the listeners do not know, with the look-up on
and off in turn. A publisher that a listener has not found long after the others is lost.
"""

import os
import random
import re
import signal
import time
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from queue import Empty
from tempfile import TemporaryDirectory

import fcbench_msgs.msg
import rclpy
import sensor_msgs.msg
import std_msgs.msg
from pages import fill, markdown

from fcbench_nodes.transport.network import loopback_environment

TRIALS = int(os.environ.get("TRIALS", "15"))
TALKERS, LISTENERS = 5, 6
PACKAGES = (fcbench_msgs.msg, sensor_msgs.msg, std_msgs.msg)
TYPES = [kind for package in PACKAGES for kind in vars(package).values() if isinstance(kind, type)]
TOPICS = [f"/topic_{number}_{talker}" for number in range(len(TYPES)) for talker in range(TALKERS)]
# s. The talkers announce each type at nearly the same moment, about as long as a look-up takes.
JOINING, TYPE_INTERVAL, SCATTER = 1.0, 0.015, 0.01
TIMEOUT = 15.0  # s, where all are found in five
os.environ.setdefault("ROS_DOMAIN_ID", "19")


def talk(talker, began):
    rclpy.init()
    node, scatter = rclpy.create_node(f"talker_{talker}"), random.Random()
    for number, kind in enumerate(TYPES):
        due = began + JOINING + TYPE_INTERVAL * number + scatter.uniform(0, SCATTER)
        time.sleep(max(0, due - time.monotonic()))
        node.create_publisher(kind, f"/topic_{number}_{talker}", 1)
    time.sleep(2 * TIMEOUT)


def listen(listener, began, results):
    rclpy.init()
    node, missing = rclpy.create_node(f"listener_{listener}"), TOPICS
    time.sleep(JOINING + TYPE_INTERVAL * len(TYPES))
    while missing and time.monotonic() < began + TIMEOUT:
        time.sleep(0.3)
        missing = [topic for topic in missing if not node.count_publishers(topic)]
    results.put(len(missing))
    time.sleep(2 * TIMEOUT)


def loses_a_publisher():
    context, began = get_context("fork"), time.monotonic()
    results, counts = context.Queue(), []
    processes = [context.Process(target=talk, args=(n, began)) for n in range(TALKERS)]
    processes += [
        context.Process(target=listen, args=(n, began, results)) for n in range(LISTENERS)
    ]
    for process in processes:
        process.start()
    with suppress(Empty):  # a listener has crashed
        counts = [results.get(timeout=TIMEOUT + 2) for _ in range(LISTENERS)]
    for process in processes:
        os.kill(process.pid, signal.SIGKILL)
        process.join()
    print(counts, flush=True)
    return not counts or any(counts)


if __name__ == "__main__":
    environment = loopback_environment()
    variables = [name for name in environment if name.endswith("PROFILES_FILE")]
    os.environ.update(environment)
    with TemporaryDirectory() as scratch:
        ours, default = Path(environment[variables[0]]), Path(scratch, "default.xml")
        default.write_text(
            re.sub(r"(?s)<propertiesPolicy>.*</propertiesPolicy>", "", ours.read_text())
        )
        profiles = {"On, as is Fast DDS's default": default, "Off, as in fcbench": ours}
        failures = dict.fromkeys(profiles, 0)
        for _ in range(TRIALS):
            for title, path in profiles.items():
                os.environ.update(dict.fromkeys(variables, str(path)))
                failures[title] += loses_a_publisher()
    rows = [[title, f"{count} of {TRIALS}"] for title, count in failures.items()]
    fill("speed.md", "discovery", markdown(["Type look-up", "Trials that lost a publisher"], rows))
