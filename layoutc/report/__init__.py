"""`report.html`, a single page that works offline and lets a reader explore a design."""

from layoutc.report.page import report_html

__all__ = ["report_html"]
