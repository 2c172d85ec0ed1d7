"""The errors that compiled code raises. `satframe.errors` completes the family."""


class SatframeError(Exception):
    """The base of every error that satframe raises on purpose."""


class PluginError(SatframeError):
    """A plugin broke its contract or raised an exception. The message names it."""
