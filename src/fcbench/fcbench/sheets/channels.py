"""Opens any table, and reads TDMS and MDF files through npTDMS and asammdf."""

import gc
import logging
import sys
import traceback
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.sheets.columns import (
    NUMBER,
    TEXT,
    Column,
    Filter,
    Piece,
    Source,
    Wanted,
    spellings_of,
    split_unit,
)
from fcbench.sheets.read_options import ReadOptions
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.text import check_file, first_bytes
from fcbench.sheets.times import TIME_NAMES
from fcbench.sheets.values import ErrorCodes

_MAX_BYTES = 10**13
_SAMPLES_PER_PIECE = 100_000  # samples


def open_source(path: Path, read_options: ReadOptions) -> Source:
    """Opens a table by its content, whatever its file is called."""
    check_file(path, _MAX_BYTES)
    magic = first_bytes(path, 8)
    if magic.startswith(b"TDSm"):
        return _Tdms(path, read_options)
    if magic in (b"MDF     ", b"UnFinMF "):
        return _Mdf(path, read_options)
    return Sheet(path, read_options)


class _Channels(Source):
    """Reads a binary file as a column for each channel, which may have a clock of its own."""

    library: str

    def __init__(self, path: Path, read_options: ReadOptions) -> None:
        super().__init__(path, read_options, "sample")
        try:
            module = import_module(self.library)
        except ImportError:
            cause = f"reading {self.form} needs {self.library}, from the extra 'formats'"
            raise self.error(None, f"{cause}: pip install {self.library}") from None
        self.columns = []
        self._lengths: list[int] = []  # the number of samples in each column
        with self._library_errors():
            self._open(module)
        if not self.columns:
            raise self.error(None, "it holds no channel with samples")

    @abstractmethod
    def _open(self, module: Any) -> None:
        """Opens the file with the imported library, and adds its columns."""

    @abstractmethod
    def _read(self, index: int, first: int, count: int) -> Array:
        """Returns ``count`` samples of a column from ``first`` on, in the file's own unit."""

    def _add(self, group: str, name: str, unit: str, length: int, holds: str = NUMBER) -> int:
        spellings = spellings_of(name, f"{group}/{name}")
        unit = unit.strip() or split_unit(name)[1]
        self.columns.append(Column(len(self.columns), name, unit, spellings, holds))
        self._lengths.append(length)
        return len(self.columns) - 1

    def _set_clock(self, index: int, clock: int | None) -> None:
        self.columns[index] = replace(self.columns[index], clock=clock)

    def pieces(self, wanted: Sequence[Wanted], filters: Sequence[Filter] = ()) -> Iterator[Piece]:
        if filters:
            raise self.error(None, "--where chooses among the rows of text tables only")
        conversions = []
        for each in wanted:
            try:
                if each.column.holds == TEXT:
                    raise InputError("it holds no plain numbers")
                conversions.append(self.conversion(each, each.column.unit))
            except InputError as error:
                raise self.error(None, str(error), each.column) from None
        codes = [ErrorCodes(self, each) for each in wanted]
        lengths = [self._lengths[each.column.index] for each in wanted]
        if max(lengths) > lengths[0]:
            raise self.error(None, "it has fewer samples than its channels", wanted[0].column)
        total = max(lengths[1:] or lengths)  # the first column is the time, and may be longer
        for first in range(0, total, _SAMPLES_PER_PIECE):
            lines = np.arange(first, min(first + _SAMPLES_PER_PIECE, total)) + 1
            values = np.full((len(lines), len(wanted)), np.nan)
            for position, each in enumerate(wanted):
                if (count := min(len(lines), lengths[position] - first)) > 0:
                    with self._library_errors():
                        written = self._read(each.column.index, first, count)
                    valid = codes[position].remove(lines[: len(written)], written)
                    values[: len(written), position] = conversions[position](valid)
            yield Piece(lines, values)

    @contextmanager
    def _library_errors(self) -> Iterator[None]:
        """Turns the library's warnings into notes, and its failures into ``InputError``."""
        notes = self.notes

        class Collector(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                notes.add(f"the file's reader says: {record.getMessage().splitlines()[0][:200]}")

        loggers = [logging.getLogger(n) for n in logging.root.manager.loggerDict]
        saved_handlers = {log: log.handlers for log in loggers if log.name.startswith(self.library)}
        for log in saved_handlers:
            log.handlers = [Collector(logging.WARNING)]
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged file fails in many unrelated ways
            _release(error)
            raise self.error(None, f"not readable as {self.form} ({error})") from None
        finally:
            for log, handlers in saved_handlers.items():
                log.handlers = handlers


class _Tdms(_Channels):
    library, form = "nptdms", "TDMS"

    def _open(self, module: Any) -> None:
        self._file = module.TdmsFile.open(self.path)
        self._origins: dict[int, Any] = {}  # a channel, or a waveform's start and step
        if self._file.file_status.incomplete_final_segment:
            self.notes.add("the file is cut, and what is whole of its last segment is read")
        for group in self._file.groups():
            channels = {self._channel(group.name, c): c for c in group.channels() if len(c)}
            stamped = [index for index, c in channels.items() if c.dtype.kind == "M"]
            named = [i for i in channels if self.columns[i].spellings & set(TIME_NAMES) - {"t"}]
            time_channel = next(iter(stamped + named), None)
            for index, channel in channels.items():
                # A time channel says when samples were taken; a waveform, only when they were due.
                is_covered = time_channel is not None and self._lengths[time_channel] >= len(
                    channel
                )
                self._set_clock(
                    index, time_channel if is_covered else self._waveform(group.name, channel)
                )

    def _channel(self, group: str, channel: Any) -> int:
        kind, properties = channel.dtype.kind, channel.properties
        unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
        holds = NUMBER if kind in "Mfiub" else TEXT
        index = self._add(group, channel.name, "s" if kind == "M" else unit, len(channel), holds)
        self._origins[index] = channel
        return index

    def _waveform(self, group: str, channel: Any) -> int | None:
        """Returns the index of a time column made from the channel's start and step, if any."""
        properties = channel.properties
        if not properties.get("wf_increment", 0) > 0:
            return None
        start = properties.get("wf_start_offset", 0.0)
        if "wf_start_time" in properties:
            start += _seconds(np.array([properties["wf_start_time"]]))[0]
        axis = (start, properties["wf_increment"], properties.get("wf_xunit_string") or "s")
        index = next((i for i, o in self._origins.items() if type(o) is tuple and o == axis), None)
        if index is None:
            index = self._add(group, f"{channel.name}'s waveform time", axis[2], 0)
            self._origins[index] = axis
            self._set_clock(index, index)
        self._lengths[index] = max(self._lengths[index], len(channel))
        return index

    def _read(self, index: int, first: int, count: int) -> Array:
        if type(origin := self._origins[index]) is tuple:
            self.notes.add("a waveform's times are counted from its start and its step")
            times: Array = origin[0] + origin[1] * np.arange(first, first + count, dtype=float)
            return times
        data = origin.read_data(first, count)
        return _seconds(data) if data.dtype.kind == "M" else data.astype(float)


class _Mdf(_Channels):
    library, form = "asammdf", "MDF"

    def _open(self, module: Any) -> None:
        self._file = file = module.MDF(self.path)
        self._addresses: dict[int, tuple[int, int]] = {}
        if first_bytes(self.path, 7) == b"UnFinMF":
            self.notes.add("its logger did not close the file, so the end may be missing")
        for number, group in enumerate(file.groups):
            length, master = group.channel_group.cycles_nr, file.masters_db.get(number)
            title = getattr(group.channel_group, "acq_name", "") or str(number + 1)
            added = {}
            for position, channel in enumerate(group.channels if length else ()):
                unit = file.get_channel_unit(group=number, index=position)
                added[position] = self._add(title, channel.name, unit, length)
                self._addresses[added[position]] = (number, position)
            # A group may also be ordered by an angle or a distance.
            if master in added and getattr(group.channels[master], "sync_type", 1) == 1:
                self.columns[added[master]] = replace(self.columns[added[master]], unit="s")
                for index in added.values():
                    self._set_clock(index, added[master])

    def _read(self, index: int, first: int, count: int) -> Array:
        group, position = self._addresses[index]
        column = self.columns[index]
        signal = self._file.get(
            group=group,
            index=position,
            record_offset=first,
            record_count=count,
            ignore_invalidation_bits=True,
        )
        if signal.samples.dtype.kind not in "fiub" or signal.samples.ndim != 1:
            raise self.error(None, "it holds no plain numbers", column)
        if len(signal.samples) < count:
            self.notes.add("the file holds fewer samples than it says")
        values = signal.samples.astype(float)
        if (
            signal.invalidation_bits is not None
            and (bad := np.asarray(signal.invalidation_bits)).any()
        ):
            lines = (first + 1 + np.flatnonzero(bad)).tolist()
            self.notes.add(
                f"column '{column.name}': a value marked invalid counts as missing", lines
            )
            values[bad] = np.nan
        return values


def _release(error: BaseException) -> None:
    """Frees what the failed library held, without printing asammdf's second failure in that."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    traceback.clear_frames(error.__traceback__)
    gc.collect()
    sys.unraisablehook = hook


def _seconds(stamps: Any) -> Array:
    seconds: Array = (stamps.astype("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return seconds
