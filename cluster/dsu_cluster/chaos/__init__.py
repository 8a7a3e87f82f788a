"""Faults on real processes, under traffic from the real SDK, with every answer checked."""

from .history import Fault
from .report import Outage, Report
from .running import run
from .settings import Settings

__all__ = ["Fault", "Outage", "Report", "Settings", "run"]
