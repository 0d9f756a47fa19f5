"""An exception as the engine's errors are: a code, the cause, a fix, and the user's line."""

import errno
import sys
import traceback
from pathlib import Path

from pyspark.errors import PySparkException

from millpond.paths import hidden_by_workspace
from millpond.refusals import SEE_DOCS, did_you_mean, is_in_pyspark

#: A traceback leaves out the frames of the modules in these.
OWN_FOLDERS = [str(Path(__file__).parent.parent)]
_MAX_FRAMES = 40


def _without_our_frames(report: traceback.TracebackException | None) -> None:
    if report:
        report.stack[:] = [
            frame for frame in report.stack if not frame.filename.startswith((*OWN_FOLDERS, "<frozen", "<exec"))
        ][-_MAX_FRAMES:]
        for earlier in (report.__cause__, report.__context__):
            _without_our_frames(earlier)


def _suggestion(error: BaseException) -> str:
    """Python's own gives up among as many names as `from pyspark.sql.functions import *` brings."""
    if isinstance(error, NameError) and error.name and error.__traceback__:
        frame, _ = [*traceback.walk_tb(error.__traceback__)][-1]
        return did_you_mean(error.name, {*frame.f_locals, *frame.f_globals, *frame.f_builtins} - {error.name})
    if isinstance(error, ImportError) and error.name in sys.modules:
        return did_you_mean(getattr(error, "name_from", None) or "", dir(sys.modules[error.name]))
    return ""


def _parts_of(error: PySparkException) -> tuple[str | None, str, str]:
    """Its class, cause and fix. The real PySpark has them in one text."""
    if hasattr(error, "desc") and hasattr(error, "fix"):
        return getattr(error, "root_cause", None) or error.code, error.desc, error.fix
    cause, _, fix = str(error).strip().partition("\nFix: ")
    return error.getCondition(), cause.removeprefix(f"[{error.getCondition()}] "), fix


def describe(error: BaseException, file_name: str | None = None) -> dict[str, object]:
    """`line` is the innermost one in `file_name`."""
    report = traceback.TracebackException.from_exception(error)
    _without_our_frames(report)
    lines = [frame.lineno for frame in report.stack if frame.filename == file_name]
    if isinstance(error, SyntaxError) and error.filename == file_name:
        lines.append(error.lineno)
    code, message, fix = "PYTHON_EXCEPTION", f"{type(error).__name__}: {error}".removesuffix(": "), ""
    if isinstance(error, KeyboardInterrupt):
        code, message = "CANCELLED", "The cell was interrupted."
    elif isinstance(error, PySparkException):
        own, cause, fix = _parts_of(error)
        code, message = own or code, f"{type(error).__name__}: {cause}"
    elif isinstance(error, OSError) and error.errno == errno.EROFS:
        code, fix = "PATH_NOT_ALLOWED", "Write in the workspace, under /dbfs or /tmp, or in an approved folder."
    elif outside := hidden_by_workspace(error):
        code, message = "PATH_NOT_ALLOWED", f"{message}\n{outside} is outside the workspace, so Python does not see it."
        fix = "Approve its folder in the studio and restart Python, or pass --allow PATH on the command line."
    elif isinstance(error, ImportError) and is_in_pyspark(str(error.name), name := getattr(error, "name_from", "")):
        # `from … import` puts an ImportError in the place of the module's own refusal.
        code, message, fix = "NOT_SUPPORTED_YET", f"ImportError: {error.name}.{name} is not supported yet.", SEE_DOCS
    elif hint := _suggestion(error):
        message = f"{message}.{hint}"
    # The exception itself is the message, so the text ends before it.
    lines_of_text = list(report.format())
    ending = len(list(report.format_exception_only())) if not isinstance(error, SyntaxError) else 1
    text = "".join(lines_of_text[:-ending])
    return {
        "code": code,
        "message": message,
        "fix": fix,
        "line": next(reversed(lines), None),
        "traceback": text.rstrip(),
    }
