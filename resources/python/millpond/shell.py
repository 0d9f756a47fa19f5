"""What follows `!` or `%sh`. No shell is started: the commands are our own."""

import getopt
import glob
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable

from millpond import bridge
from millpond.paths import hidden_by_workspace
from millpond.refusals import refuse
from millpond.shell_commands import CHANGING, FILTERING, LOOKING, Flags, Lines, lines_of, sed_range

#: Takes the lines of the command before it in a pipe.
Step = Callable[[Iterable[str]], Iterable[str]]

_SUPPLIED = {"pyspark", "delta-spark", "findspark", "py4j", "sparksql-magic"}
_COMMANDS = {**LOOKING, **FILTERING, **CHANGING}


def _pip(action: str = "", *words: str) -> Step:
    """A wheel of pure Python needs no installing, since Python imports from it as it is."""
    wheels = [word for word in words if word.endswith("-none-any.whl") and "://" not in word]
    names = [word for word in words if word not in wheels and not word.startswith("-")]
    wanted = [re.split(r"[\[<>=~!]", word)[0].lower().replace("_", "-") for word in names]
    missing = [name for name in wanted if name not in _SUPPLIED]
    if action != "install" or missing:
        fix = "Only Spark, Delta and Python's standard library are here. A wheel of pure Python can be installed from its file."
        refuse(f"pip {action} {' '.join(missing)}".strip(), fix)

    def install(_lines: Iterable[str]) -> Lines:
        for wheel in wheels:
            if not os.path.isfile(wheel):
                raise FileNotFoundError(f"There is no file {wheel}.")
            sys.path.append(os.path.abspath(wheel))
            yield f"{os.path.basename(wheel)} can be imported until Python is restarted."
        if wanted:
            yield f"{', '.join(wanted)}: built into Millpond, so nothing was installed."

    return install


_QUOTED = r"""'[^']*'|"(?:\\.|[^"\\])*"|\\."""
_WORD = rf"""(?:{_QUOTED}|[<>]=|[^\s;&|<>'"\\])+"""


def _check_word(word: str) -> None:
    if re.search(r"[<>$`(]", re.sub(_QUOTED, "", word)) or re.search(r"[$`]", re.sub(r"'[^']*'|\\.", "", word)):
        refuse(f"{word} in a command", "No shell runs here. Write it in Python.")


def _expanded(word: str) -> list[str]:
    """As in a shell, a pattern that is quoted or matches nothing stays as it is."""
    pattern = re.sub(_QUOTED, lambda found: glob.escape(shlex.split(found[0])[0]), word)
    return sorted(glob.glob(os.path.expanduser(pattern))) or [os.path.expanduser(shlex.split(word)[0])]


def _to_read(word: str) -> list[str]:
    """Spark's spark-warehouse is a folder of the workspace's tables."""
    found = re.match(r"(?:\./)?(spark-warehouse(?:/[\w.]+(?=/|$)){0,2})(?=/|$)", word)
    if not found:
        return _expanded(word)
    return _expanded(shlex.quote(os.path.relpath(bridge.call("inWarehouse", path=found[1]))) + word[found.end() :])


def _filtered(name: str, flags: Flags, files: list[str], piped: Iterable[str]) -> Lines:
    apply = FILTERING[name][1]
    if not files:
        yield from apply(flags, iter(piped))
    for file in files:
        if len(files) > 1 and name in ("head", "tail"):
            yield f"==> {file} <=="
        prefix = f"{file}:" if len(files) > 1 and name in ("grep", "wc") else ""
        yield from (prefix + line for line in apply(flags, lines_of(file)))


def _prepared(name: str, *words: str) -> Step:
    if name in ("pip", "pip3"):
        return _pip(*shlex.split(" ".join(words)))
    if name in ("python", "python3") and words[:2] == ("-m", "json.tool"):
        return _prepared("jq", ".", *words[2:])
    if name == "echo":
        for word in words:
            _check_word(word)
        if words and re.fullmatch(r"-[neE]+", words[0]):
            refuse(f"echo {words[0]}", "Use print(), or dbutils.fs.put().")
        return lambda _piped: [" ".join(one for word in words for one in _expanded(word))]
    if name not in _COMMANDS:
        refuse(f"The command {name}", f"No shell runs here. These are built in: {', '.join(_COMMANDS)}, echo.")
    known = _COMMANDS[name][0]
    spelt = [re.sub(r"^-(\d+)$", r"-n\1", word) if "n:" in known else word for word in words]
    try:
        options, names = getopt.gnu_getopt(spelt, known)
    except getopt.GetoptError as error:
        refuse(f"{name} -{error.opt}", f"It takes these flags: {known.replace(':', '') or 'none'}.")
    flags = {flag[1]: value for flag, value in options}
    for word in names:
        _check_word(word)
    if name in ("grep", "sed", "jq"):
        flags["word"] = shlex.split(names.pop(0))[0] if names else "."
    if name == "sed":
        sed_range(flags)

    def change(_piped: Iterable[str]) -> Iterable[str]:
        CHANGING[name][1](flags, *(one for word in names for one in _expanded(word)))
        return []

    def read(piped: Iterable[str]) -> Lines:
        files = [one for word in names for one in _to_read(word)]
        try:
            yield from LOOKING[name][1](flags, *files) if name in LOOKING else _filtered(name, flags, files, piped)
        except FileNotFoundError as error:
            if hidden_by_workspace(error):
                raise
            raise _Missing(f"{name}: {error.filename} does not exist.") from None

    return change if name in CHANGING else read


def _writing(word: str, mode: str) -> Step:
    _check_word(word)

    def write(piped: Iterable[str]) -> Iterable[str]:
        text = "".join(f"{line}\n" for line in piped)
        with open(os.path.expanduser(shlex.split(word)[0]), mode, encoding="utf-8") as file:
            file.write(text)
        return []

    return write


def _redirected(words: list[str]) -> list[Step]:
    """A command that ends in `< file`, `> file` or `>> file` is a pipe with one more step."""
    *command, sign, file = words if len(words) > 2 else ["", "", ""]
    if sign == "<":
        return [_prepared("cat", file), *_redirected(command)]
    if sign in (">", ">>"):
        return [*_redirected(command), _writing(file, "w" if sign == ">" else "a")]
    return [_prepared(*words)]


class _Missing(Exception):
    """A file to look at is not there. Lessons show that on purpose, so as in Jupyter the cell goes on."""


def prepare(script: str) -> list[list[list[Step]]]:
    """Each line as its commands joined by &&, and each of those as the steps of a pipe. It runs nothing."""
    lines: list[list[list[list[str]]]] = [[[[]]]]
    for token in re.findall(rf"#[^\n]*|&&|\|\||\d>|>>|<<|{_WORD}|\S|\n", script.replace("\\\n", " "), flags=re.DOTALL):
        if token in (";", "\n"):
            lines.append([[[]]])
        elif token == "&&":
            lines[-1].append([[]])
        elif token == "|":
            lines[-1][-1].append([])
        elif token in ("||", "<<", "1>", "2>", "&", "'", '"', "\\"):
            refuse(f"{token} in a command", "No shell runs here. Close each quote, and write the rest in Python.")
        elif not token.startswith("#"):
            lines[-1][-1][-1].append(token)
    return [[[step for words in pipe if words for step in _redirected(words)] for pipe in line] for line in lines]


def run(script: str) -> Lines:
    """Nothing runs unless every command is understood. As in a shell, `cd` lasts until the script ends."""
    folder = os.getcwd()
    try:
        yield from _output_of(prepare(script))
    finally:
        if os.getcwd() != folder:
            os.chdir(folder)


def _output_of(lines: list[list[list[Step]]]) -> Lines:
    for line in lines:
        try:
            for pipe in line:
                output: Iterable[str] = []
                for step in pipe:
                    output = step(output)
                yield from output
        except _Missing as error:
            print(error, file=sys.stderr)
