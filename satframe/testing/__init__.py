"""Hold a plugin to its contract. `satframe check` runs the same checks."""

from satframe.testing.suite import examine

__all__ = ["check"]


def check(plugin: object) -> None:
    """Raise an `AssertionError` that says what to change, if the plugin breaks its contract.

    `plugin` is an oracle, a meta-algorithm or a problem: a spec, a class or an instance.
    """
    __tracebackhide__ = True  # pytest shows the caller's line
    failures = [
        f"{found.subject} fails the check {found.check!r}: {found.detail}"
        for found in examine(plugin)
        if found.outcome == "FAILED"
    ]
    if failures:
        raise AssertionError("\n".join(failures))
