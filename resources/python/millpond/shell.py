"""The commands for files that follow `!` or `%sh`. No shell is started, and the engine makes every change."""

import getopt
import glob
import os
import re
import shlex
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from pyspark.dbutils import fs

from millpond.refusals import refuse

Flags = dict[str, str]
Lines = Iterator[str]

_SUPPLIED = {"pyspark", "delta-spark", "findspark", "py4j", "sparksql-magic"}


def _entries(folder: Path, flags: Flags) -> list[Path]:
    return sorted(one for one in folder.iterdir() if "a" in flags or not one.name.startswith("."))


def _is_folder(path: Path) -> bool:
    """A link is not followed, since it may lead in a circle."""
    return path.is_dir() and not path.is_symlink()


def _size_text(size: float, flags: Flags) -> str:
    for unit in ["", "K", "M"] if "h" in flags else []:
        if size < 1024:
            return f"{size:.1f}{unit}" if unit and size < 10 else f"{size:.0f}{unit}"
        size /= 1024
    return f"{size:.1f}G" if "h" in flags else f"{size:.0f}"


def _ls(flags: Flags, *names: str) -> Lines:
    def line(path: Path, shown: str) -> str:
        found = path.stat()
        changed = time.strftime("%Y-%m-%d %H:%M", time.localtime(found.st_mtime))
        return f"{_size_text(found.st_size, flags):>10} {changed} {shown}" if "l" in flags else shown

    for name in names or ["."]:
        if not Path(name).is_dir():
            yield line(Path(name), name)
            continue
        if len(names) > 1 or "R" in flags:
            yield f"{name}:"
        entries = _entries(Path(name), flags)
        if "t" in flags:
            entries.sort(key=lambda one: -one.stat().st_mtime)
        yield from (line(one, one.name) for one in (reversed(entries) if "r" in flags else entries))
        for folder in filter(_is_folder, entries if "R" in flags else []):
            yield ""
            yield from _ls(flags, str(folder))


def _tree(flags: Flags, *names: str) -> Lines:
    counts = {"directories": 0, "files": 0}

    def branches(folder: Path, indent: str, levels: float) -> Lines:
        entries = [one for one in _entries(folder, flags) if "d" not in flags or one.is_dir()]
        for one in entries:
            is_last = one == entries[-1]
            counts["directories" if one.is_dir() else "files"] += 1
            yield f"{indent}{'└──' if is_last else '├──'} {one.name}"
            if _is_folder(one) and levels > 1:
                yield from branches(one, indent + ("    " if is_last else "│   "), levels - 1)

    for name in names or ["."]:
        yield name
        yield from branches(Path(name), "", float(flags.get("L", "inf")))
    yield ""
    yield ", ".join(f"{count} {kind}" for kind, count in counts.items())


def _cat(_flags: Flags, *names: str) -> Lines:
    for name in names:
        with open(name, encoding="utf-8", errors="replace") as file:
            yield from (line.removesuffix("\n") for line in file)


def _head(flags: Flags, *names: str) -> Lines:
    for name in names:
        if len(names) > 1:
            yield f"==> {name} <=="
        yield from (line for _, line in zip(range(int(flags.get("n", 10))), _cat(flags, name), strict=False))


def _du(flags: Flags, *names: str) -> Lines:
    lines = []

    def measure(path: Path, is_named: bool) -> int:
        size = sum(measure(one, False) for one in sorted(path.iterdir())) if _is_folder(path) else path.lstat().st_size
        if is_named or (_is_folder(path) and "s" not in flags):
            lines.append(f"{_size_text(size if 'h' in flags else -(-size // 1024), flags)}\t{path}")
        return size

    for name in names or ["."]:
        measure(Path(name), True)
    return iter(lines)


def _for_engine(name: str) -> str:
    """The engine's working folder is the workspace, whatever Python's has become."""
    return os.path.abspath(name) + ("/" if name.endswith("/") else "")


def _mkdir(flags: Flags, *names: str) -> None:
    for name in names:
        if "p" not in flags and os.path.exists(name):
            raise FileExistsError(f"{name} exists already. Add -p to let that pass.")
        fs().mkdirs(_for_engine(name))


def _transfers(names: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    *sources, target = names or [""]
    if not sources or (len(sources) > 1 and not os.path.isdir(target)):
        raise ValueError("Give a source and a target, or several sources and a folder.")
    for source in sources:
        place = os.path.join(target, os.path.basename(source.rstrip("/"))) if os.path.isdir(target) else target
        yield _for_engine(source), _for_engine(place)


def _cp(flags: Flags, *names: str) -> None:
    for source, target in _transfers(names):
        fs().cp(source, target, recurse=bool({"r", "R"} & set(flags)))


def _mv(_flags: Flags, *names: str) -> None:
    for source, target in _transfers(names):
        fs().mv(source, target, recurse=True)


def _rm(flags: Flags, *names: str) -> None:
    for name in filter(None, names):
        if not fs().rm(_for_engine(name), recurse=bool({"r", "R"} & set(flags))) and "f" not in flags:
            raise FileNotFoundError(f"{name} does not exist. Add -f to let that pass.")


#: Each with the flags that it takes, as `getopt` writes them.
_COMMANDS: dict[str, tuple[str, Callable[..., Lines | None]]] = {
    "ls": ("1aRhlrt", _ls),
    "tree": ("adL:", _tree),
    "cat": ("", _cat),
    "head": ("n:", _head),
    "du": ("hs", _du),
    "mkdir": ("p", _mkdir),
    "cp": ("fRr", _cp),
    "mv": ("f", _mv),
    "rm": ("fRr", _rm),
    "pwd": ("", lambda _flags: iter([os.getcwd()])),
}


def _pip(action: str = "", *words: str) -> Lines:
    wanted = [re.split(r"[\[<>=~!]", word)[0].lower().replace("_", "-") for word in words if not word.startswith("-")]
    missing = [name for name in wanted if name not in _SUPPLIED]
    if action != "install" or missing:
        refuse(f"pip {action} {' '.join(missing)}".strip(), "Only Spark, Delta and Python's standard library are here.")
    yield f"{', '.join(wanted)}: built into Millpond, so nothing was installed."


_QUOTED = r"""'[^']*'|"(?:\\.|[^"\\])*"|\\."""
_WORD = rf"""(?:{_QUOTED}|[^\s;&|'"\\])+"""


def _expanded(word: str) -> list[str]:
    """As in a shell, a pattern that is quoted or matches nothing stays as it is."""
    if re.search(r"[<>$`(]", re.sub(_QUOTED, "", word)) or re.search(r"[$`]", re.sub(r"'[^']*'|\\.", "", word)):
        refuse(f"{word} in a command", "No shell runs here. Write it in Python.")
    pattern = re.sub(_QUOTED, lambda found: glob.escape(shlex.split(found[0])[0]), word)
    return sorted(glob.glob(os.path.expanduser(pattern))) or [os.path.expanduser(shlex.split(word)[0])]


def _prepared(name: str, *words: str) -> Callable[[], Lines | None]:
    if name in ("pip", "pip3"):
        lines = list(_pip(*shlex.split(" ".join(words))))
        return lambda: iter(lines)
    if name not in _COMMANDS:
        refuse(f"The command {name}", f"No shell runs here. These are built in: {', '.join(_COMMANDS)}.")
    known, command = _COMMANDS[name]
    spelt = [re.sub(r"^-(\d+)$", r"-n\1", word) if name == "head" else word for word in words]
    try:
        options, names = getopt.gnu_getopt(spelt, known)
    except getopt.GetoptError as error:
        refuse(f"{name} -{error.opt}", f"It takes these flags: {known.replace(':', '') or 'none'}.")
    flags = {flag[1]: value for flag, value in options}
    for word in names:
        _expanded(word)
    return lambda: command(flags, *(one for word in names for one in _expanded(word)))


def run(script: str) -> Lines:
    """Nothing runs unless every command is understood."""
    commands: list[list[str]] = [[]]
    for token in re.findall(rf"#[^\n]*|&&|{_WORD}|\S|\n", script.replace("\\\n", " "), flags=re.DOTALL):
        if token in ("&&", ";", "\n"):
            commands.append([])
        elif token in ("|", "&", "'", '"', "\\"):
            refuse(f"{token} in a command", "No shell runs here. Close each quote, and filter the lines in Python.")
        elif not token.startswith("#"):
            commands[-1].append(token)
    for command in [_prepared(*words) for words in commands if words]:
        yield from command() or []
