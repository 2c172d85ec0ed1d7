"""The errors that compiled code raises. `satframe.errors` completes the family."""


class SatframeError(Exception):
    """The base of every error that satframe raises on purpose."""


class PluginError(SatframeError):
    """A plugin broke its contract or raised an exception. The message names it."""


def blame(owner: str, action: str, error: Exception) -> Exception:
    """The error to raise for an exception inside a plugin. Ours already name their cause."""
    if isinstance(error, SatframeError):
        return error
    detail = " ".join(str(error).split())
    blamed = PluginError(f"{owner} failed in {action}: {type(error).__name__}: {detail}")
    blamed.__cause__ = error
    return blamed
