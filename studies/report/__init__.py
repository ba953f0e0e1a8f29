"""`report.html` and the exports that go with it."""

from studies.report.writing import write_report

__all__ = ["write_report"]
