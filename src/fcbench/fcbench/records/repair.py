"""Makes a valid bag and a report from what a killed run left."""

import shutil
import time
from pathlib import Path
from typing import TypeVar

from fcbench.analysis.figures import RunMetrics
from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario
from fcbench.records.bag.files import METADATA, copy_messages, files_of, summary_of, write_metadata
from fcbench.records.bag.reader import read_alarms, read_bag
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import Draw, Results, until_finished

_SAME_ALARM = 0.5  # s within which the checkpoint and the bag may time one alarm differently
_GROWTH_WAIT = 1.0  # s in which a file that is still being recorded will have grown

_Alarm = TypeVar("_Alarm", Fault, Notice)


def finish_results(
    folder: RunFolder, scenario: Scenario, draw: Draw, *, keep_checkpoint: bool = False
) -> RunMetrics:
    """Completes a run's results from its bag, and returns the metrics.

    It reads the bag from the checkpoint's time on, or from the beginning if there is no checkpoint.
    """
    results = Results(folder, scenario, draw)
    if folder.bag.is_dir():
        summary, origin = results.summary, results.origin
        since = 0.0 if summary.is_empty else summary.end + PERIOD / 2
        faults, notices = read_alarms(folder.bag, origin)
        results.faults += _not_yet_saved(faults, results.faults)
        results.notices += _not_yet_saved(notices, results.notices)
        tables = read_bag(folder.bag, build_graph(scenario), origin, since, results.note_origin)
        for table in until_finished(tables):
            results.add(table)
    return results.close(keep_checkpoint=keep_checkpoint)


def repair(folder: RunFolder, draw: Draw) -> RunMetrics:
    """Closes the folder of a killed run, and returns its metrics. A closed one is left alone."""
    if not folder.scenario.is_file():
        raise InputError(f"{folder.path}: not a run folder, since it has no scenario.yaml")
    folder.wait_for_writers()
    scenario = read_scenario(folder.scenario)
    if not (folder.bag.is_dir() or folder.checkpoint.is_file() or folder.is_closed):
        raise InputError(f"{folder.path}: there is no bag to repair")
    if folder.bag.is_dir() and not (folder.bag / METADATA).is_file():
        _close_files(folder.bag)
        write_metadata(folder.bag, is_thinned=scenario.recording is not None)
    elif folder.is_closed:
        return folder.read_metrics()
    return finish_results(folder, scenario, draw)


def _not_yet_saved(in_bag: list[_Alarm], saved: list[_Alarm]) -> list[_Alarm]:
    """Returns the bag's alarms that came after those of the checkpoint."""
    last_time = max((alarm.time for alarm in saved), default=-_SAME_ALARM)
    last_causes = {alarm.cause for alarm in saved if alarm.time > last_time - _SAME_ALARM}
    return [
        alarm
        for alarm in in_bag
        if alarm.time > last_time + _SAME_ALARM
        or (alarm.time > last_time - _SAME_ALARM and alarm.cause not in last_causes)
    ]


def _close_files(bag: Path) -> None:
    """Rewrites each file that was left open, and keeps its original in ``bag.damaged``."""
    unclosed = {file: file.stat().st_size for file in files_of(bag) if summary_of(file) is None}
    time.sleep(_GROWTH_WAIT)  # an earlier release's recorder holds no lock
    if any(file.stat().st_size != size for file, size in unclosed.items()):
        raise InputError(f"{bag}: this is still being recorded")
    for file in unclosed:
        draft = file.with_suffix(".part")
        copied = copy_messages(file, draft)
        if not copied and len(files_of(bag)) == 1:
            draft.unlink()
            raise InputError(f"{bag}: the run was killed before anything was recorded")
        bag.with_name("bag.damaged").mkdir(exist_ok=True)
        shutil.copyfile(file, bag.with_name("bag.damaged") / file.name)
        draft.replace(file)
        if not copied:
            file.unlink()
    if not files_of(bag):
        raise InputError(f"{bag}: the run was killed before anything was recorded")
