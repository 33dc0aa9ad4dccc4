"""Self-contained HTML reports. Matplotlib and Jinja are imported only when a page is written."""

from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.page import Page, check_report_path

__all__ = ["Axis", "Chart", "Line", "Page", "check_report_path"]
