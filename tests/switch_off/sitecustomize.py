"""Switches off the alarm that ``SWITCHED_OFF_ALARM`` names, in every Python process of a test."""

import os
from importlib.machinery import SourceFileLoader

CODE = os.environ["SWITCHED_OFF_ALARM"]


def is_off(code):
    return isinstance(code, str) and code.partition(":")[0] == CODE


def skip(owner, method, if_code=None):
    """Makes a method do nothing when it is given this alarm, or always if it raises no other."""
    original = getattr(owner, method)

    def unless_off(self, *arguments, **keywords):
        codes = (getattr(each, "code", each) for each in (if_code, *arguments, *keywords.values()))
        return None if any(map(is_off, codes)) else original(self, *arguments, **keywords)

    setattr(owner, method, unless_off)


def never_true(interlock_class):
    original = interlock_class.__post_init__

    def post_init(self):
        original(self)
        if is_off(self.code):
            object.__setattr__(self, "condition", 0)

    interlock_class.__post_init__ = post_init


PATCHES = {
    "interlocks": lambda module: never_true(module.Interlock),
    "supervisor": lambda module: [skip(module.Supervisor, name) for name in ("trip", "_warn")],
    "bench_node": lambda module: [skip(module.BenchNode, n) for n in ("report_fault", "warn")],
    "driver_node": lambda module: skip(module.DriverNode, "_trip"),
    "actuator_node": lambda module: skip(module.ActuatorNode, "_go_safe", "ACTUATOR_TIMEOUT"),
    "console_node": lambda module: skip(module.ConsoleNode, "report_fault", "PROCESS_LOST"),
}
execute = SourceFileLoader.exec_module


def execute_and_patch(loader, module):
    execute(loader, module)
    if module.__name__.startswith("fcbench"):
        PATCHES.get(module.__name__.rpartition(".")[2], lambda module: None)(module)


SourceFileLoader.exec_module = execute_and_patch
