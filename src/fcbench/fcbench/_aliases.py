"""Keeps the names of earlier releases working, after the code has moved on to others.

Each package lists its old names in ``_aliases.ini``, so that no other file has to mention them.
The section ``modules`` maps an old import path to today's, and ``keys`` does so for the keys of
files and for ROS parameters. Every other section is named after one of today's modules::

    OldName = NewName                   a class, function or constant of that module
    old_name = another.module:name      one that has moved elsewhere
    NewName.old = new                   an attribute, method or field, also in subclasses
    function(old) = new                 a keyword argument, also of NewName.method

The aliases are added to a module as it is imported.
"""

import sys
from collections.abc import Callable, Container, Mapping, Sequence
from configparser import ConfigParser
from dataclasses import is_dataclass
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from inspect import isabstract
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

RENAMED_KEYS: dict[str, str] = {}  # today's key for each old one


def install_aliases(package_file: str) -> None:
    """Puts the aliases of the package with this ``__file__`` into effect."""
    table = read_aliases(Path(package_file).parent)
    RENAMED_KEYS.update(table.pop("keys", {}))
    moved = {old: new.split() for old, new in table.pop("modules").items()}
    sys.meta_path.insert(0, _AliasFinder(moved, table))


def read_aliases(package: Path) -> dict[str, dict[str, str]]:
    """Returns the sections of a package's table of aliases."""
    parser = ConfigParser(delimiters=["="], interpolation=None)
    parser.optionxform = str  # type: ignore[assignment]
    parser.read_string((package / "_aliases.ini").read_text(encoding="utf-8"))
    return {section: dict(parser.items(section, raw=True)) for section in parser.sections()}


def current_key(key: str, known: Container[str]) -> str:
    """Returns today's name for a key, if it is the old name of one of the ``known`` ones."""
    renamed = RENAMED_KEYS.get(key, key)
    return renamed if key not in known and renamed in known else key


class _AliasFinder(MetaPathFinder, Loader):
    """Imports a module that has moved, and adds the old names to one that has some."""

    def __init__(
        self, moved: Mapping[str, Sequence[str]], renamed: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._moved, self._renamed = moved, renamed

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in self._moved:
            return ModuleSpec(name, self, is_package=not self._moved[name])
        if name not in self._renamed:
            return None
        for finder in sys.meta_path:
            if finder is not self and (spec := finder.find_spec(name, path, target)):
                loader: Any = spec.loader
                loader.exec_module = partial(self._load_with_aliases, loader.exec_module)
                return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Fills a module that has moved from those that have its names now."""
        homes = [import_module(home) for home in self._moved[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
        elif homes:
            vars(module)["__getattr__"] = partial(_from_any_module, homes)

    def _load_with_aliases(self, load: Callable[[ModuleType], None], module: ModuleType) -> None:
        load(module)
        elsewhere: dict[str, str] = {}
        members: dict[type, dict[str, str]] = {}
        # Arguments come first, so that a function's old name takes its old keywords too.
        entries = sorted(
            self._renamed[module.__name__].items(), key=lambda pair: "(" not in pair[0]
        )
        for old, new in entries:
            if "(" in old:
                function, keyword = old.removesuffix(")").split("(")
                _alias_argument(module, function, keyword, new)
            elif "." in old:
                class_name, member = old.split(".")
                members.setdefault(getattr(module, class_name), {})[member] = new
            elif ":" in new:
                elsewhere[old] = new
            else:
                setattr(module, old, getattr(module, new))
        for owner, renamed in members.items():
            _alias_members(owner, renamed)
        if elsewhere:  # imported on demand, since their new home may import this module
            vars(module)["__getattr__"] = partial(_from_new_home, module.__name__, elsewhere)


def _from_any_module(homes: Sequence[ModuleType], name: str) -> Any:
    for home in homes:
        if not name.startswith("__") and hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(name)


def _from_new_home(module: str, homes: Mapping[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    home, _, new = homes[name].partition(":")
    return getattr(import_module(home), new)


def _accepting(function: Callable[..., Any], renamed: Mapping[str, str]) -> Callable[..., Any]:
    """Returns the function, taking the old keywords too."""

    @wraps(function)
    def translated(*arguments: Any, **keywords: Any) -> Any:
        # dataclasses.replace passes every field besides the caller's, so the old keyword must win.
        for old in renamed.keys() & keywords.keys():
            keywords[renamed[old]] = keywords.pop(old)
        return function(*arguments, **keywords)

    return translated


def _alias_argument(module: ModuleType, path: str, old: str, new: str) -> None:
    class_name, _, name = path.rpartition(".")
    owner = getattr(module, class_name) if class_name else module
    setattr(owner, name, _accepting(getattr(owner, name), {old: new}))


class _MemberAlias:
    """Reads and writes a member under its old name.

    Each class that defines the member has an alias of its own, so that ``super().old()`` reaches
    the parent's method and not the override that calls it.
    """

    def __init__(self, owner: type, new: str) -> None:
        self._owner, self._new = owner, new

    def __get__(self, instance: Any, kind: type | None = None) -> Any:
        if instance is None:
            return getattr(kind, self._new)
        if self._new not in vars(self._owner) or self._new in vars(instance):
            return getattr(instance, self._new)
        member = vars(self._owner)[self._new]
        return member.__get__(instance, kind) if hasattr(member, "__get__") else member

    def __set__(self, instance: Any, value: Any) -> None:
        setattr(instance, self._new, value)


def _alias_members(owner: Any, renamed: Mapping[str, str]) -> None:
    """Gives a class its old members. A subclass that defines an old one overrides the new."""

    def add_aliases(kind: Any) -> None:
        for old, new in renamed.items():
            _adopt_old_member(kind, old, new)
            if kind is owner or new in vars(kind):
                setattr(kind, old, _MemberAlias(kind, new))

    def init_subclass(kind: Any, **keywords: Any) -> None:
        super(owner, kind).__init_subclass__(**keywords)
        add_aliases(kind)

    def new_instance(kind: Any, *arguments: Any, **keywords: Any) -> Any:
        # A program may have assigned an old member to the class after defining it.
        for each in reversed(kind.__mro__):
            if issubclass(each, owner):
                add_aliases(each)
        return super(owner, kind).__new__(kind)

    owner.__init_subclass__ = classmethod(init_subclass)
    classes = [owner]
    for each in classes:  # subclasses in the same module exist already
        add_aliases(each)
        classes += each.__subclasses__()
    if is_dataclass(owner):
        owner.__init__ = _accepting(owner.__init__, renamed)  # type: ignore[method-assign, misc]
    elif isabstract(owner):
        owner.__new__ = staticmethod(new_instance)


def _adopt_old_member(kind: type, old: str, new: str) -> None:
    """Moves what a class, or a mixin of it, defines under the old name to the new one."""
    annotations = vars(kind).get("__annotations__", {})
    # pydantic and dataclasses would take the alias for a field, unless it is a class variable.
    if annotations.get(old, ClassVar[Any]) != ClassVar[Any]:
        annotations[new], annotations[old] = annotations[old], ClassVar[Any]
    for members in map(vars, kind.__mro__):
        if old in members and not isinstance(members[old], _MemberAlias):
            setattr(kind, new, members[old])
            return
        if new in members:
            return
