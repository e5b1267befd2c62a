"""report.html: a build on one page that needs no other file."""

from apc_flows.page.writer import write_page
