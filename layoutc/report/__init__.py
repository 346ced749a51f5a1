"""`report.html`: one page, which works offline, to explore a design."""

from layoutc.report.page import report_html

__all__ = ["report_html"]
