"""What the policies that put a grid over a box share."""

from satframe import Context


def standard_lipschitz(context: Context) -> float:
    """L in the units that a policy sees, or 0 on a finite space."""
    return float((context.setting.lipschitz or 0) / context.setting.unit)
