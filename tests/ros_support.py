"""Real benches in their own ROS domain, and a real node to watch them with."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile

# Domains above 101 have ports that the kernel may hand out to others.
DOMAIN = str(20 + os.getpid() % 80)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A prefix that runs a command as a user would whom nobody has granted real-time scheduling.
WITHOUT_REAL_TIME = (
    "prlimit",
    "--rtprio=0",
    *(("setpriv", "--bounding-set=-sys_nice") if os.geteuid() == 0 else ()),
)


def may_have_real_time():
    tried = subprocess.run(["chrt", "--rr", "1", "true"], capture_output=True, check=False)
    return tried.returncode == 0 and os.nice(0) <= 0 and len(os.sched_getaffinity(0)) > 1


def wait_for(condition, timeout=60, pause=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        pause()
    return result


def family(pid):
    """A process and all its descendants, with their command lines."""
    try:
        folder = Path(f"/proc/{pid}")
        found = {pid: (folder / "cmdline").read_text().split("\0")}
        children = " ".join(path.read_text() for path in folder.glob("task/*/children"))
    except OSError:
        return {}
    for child in children.split():
        found |= family(int(child))
    return found


def pid_of(bench, name):
    """Returns the process of the node or the group that has this name."""
    return next(
        pid
        for pid, command in family(bench.pid).items()
        if name in command[3:5] or any(each.endswith(f"/{name}.json") for each in command)
    )


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def started(*arguments, prefix=(), module="fcbench", **options):
    """An fcbench command in the background. Whatever is left of it is killed afterwards."""
    command = [*prefix, sys.executable, "-m", module, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = subprocess.Popen(command, text=True, **streams | options)
    try:
        yield process
    finally:
        for pid in family(process.pid) if process.poll() is None else ():
            if is_alive(pid):
                os.kill(pid, signal.SIGKILL)
        if not process.stdout:
            process.wait()
        elif not process.stdout.closed:
            print(process.communicate(timeout=30)[0])


def finish(process, sent=None):
    """The exit code and the output, once the process has ended."""
    if sent:
        process.send_signal(sent)
    output = process.communicate(timeout=90)[0]
    print(output)  # for a failure's report, and for the decision to try again
    assert "Traceback" not in output, output
    return process.returncode, output


class Probe:
    def __init__(self, node, executor):
        self.node, self._executor = node, executor
        self._client = cache(node.create_client)

    def wait(self, condition, timeout=60):
        return wait_for(condition, timeout, lambda: self._executor.spin_once(timeout_sec=0.02))

    def collect(self, message_type, topic, depth=10):
        received = []
        self.node.create_subscription(message_type, topic, received.append, depth)
        return received

    def result(self, future):
        self.wait(future.done)
        return future.result()

    def call(self, service_type, name, **request):
        client = self._client(service_type, name)
        self.wait(client.service_is_ready)
        return self.result(client.call_async(service_type.Request(**request)))


@contextmanager
def cores_kept_awake():
    """A virtual core that idles is handed back, and a busy host takes tens of milliseconds to wake
    it. This does what the kernel's ``idle=poll`` would, and yields to all other work."""
    spin = (
        "import os; os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))\n"
        f"while os.getppid() == {os.getpid()}: os.sched_yield()"
    )
    spinners = [
        subprocess.Popen([sys.executable, "-S", "-c", spin]) for _ in os.sched_getaffinity(0)
    ]
    try:
        yield spinners
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
