"""Faults on real processes, under traffic from the real SDK, with every answer checked."""

from .history import Fault
from .report import Outage, Report
from .running import Settings, run

__all__ = ["Fault", "Outage", "Report", "Settings", "run"]
