"""Failures, each with a code, a cause and a fix."""

import re

_CONDITION = re.compile(r"\[([A-Z][A-Z0-9_]*(?:\.[A-Z0-9_]+)*)\] (?=([^\n]*))")
_WRAPPERS = ("STREAM_FAILED", "FOREACH_BATCH_USER_FUNCTION_ERROR", "USER_RAISED_EXCEPTION", "TASK_WRITE_FAILED")


class PipelineError(Exception):
    def __init__(self, code: str, message: str, fix: str) -> None:
        super().__init__(f"[{code}] {message}")
        self.data = {"code": code, "message": message, "fix": fix}


def describe(error: Exception) -> dict[str, str]:
    """The root cause of a failure, without the stack trace."""
    if isinstance(error, PipelineError):
        return error.data
    # A stream's failure goes on with its plan, which may quote any error.
    text = str(error).partition("=== Streaming Query ===")[0]
    trace = str(getattr(error, "getStackTrace", str)())
    text += "".join(re.findall(r"\nCaused by: .*", trace))
    causes = [found for found in _CONDITION.findall(text) if not found[0].startswith(_WRAPPERS)]
    code, message = causes[-1] if causes else ("SPARK_RUN_FAILED", text.strip().partition("\n")[0])
    return {"code": code, "message": message, "fix": "Mend the cause, and run again. --verbose shows Spark's own log."}
