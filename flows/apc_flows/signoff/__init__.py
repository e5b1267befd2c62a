"""Sign-off: every check of a written layout, and the report of what the checks found.

`checks` runs the stages in turn: `drc`, `extraction`, `lvs`, `heat`, `agreement` and `function`. `assembled`
adapts them to a layout that the user drew. `figures` and `readiness` then give what judges nothing, and
`report` gathers it all as report.json.
"""
