"""Recomputes the components from the journal's edges, and compares every replica with them."""

from .report import NamespaceReport, Problem, Report
from .verifying import verify

__all__ = ["NamespaceReport", "Problem", "Report", "verify"]
