"""report.html: what a study found, and how far that can be trusted."""

from tuner.report.build import write_report

__all__ = ["write_report"]
