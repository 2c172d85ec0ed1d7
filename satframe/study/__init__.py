"""Live studies: ask for an arm, try it on the real system, and tell the reward."""

from satframe.study.evidence import ArmStatus, Status
from satframe.study.study import Study, Trial

__all__ = ["ArmStatus", "Status", "Study", "Trial"]
