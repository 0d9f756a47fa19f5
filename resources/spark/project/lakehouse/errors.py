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
    texts = []
    cause: object = error
    while cause is not None:
        # A stream's failure goes on with its plan, which may quote any error.
        texts.append(str(getattr(cause, "_desc", cause)).partition("=== Streaming Query ===")[0].strip())
        cause = getattr(cause, "_cause", None)
    named = [found for found in _CONDITION.findall("\n".join(texts)) if not found[0].startswith(_WRAPPERS)]
    code, message = named[-1] if named else ("SPARK_RUN_FAILED", texts[-1].partition("\n")[0])
    return {"code": code, "message": message, "fix": "Mend the cause, and run again. --verbose shows Spark's own log."}
