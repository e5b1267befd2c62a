"""Follows a page of the manual in the current folder: `python pages.py PAGE`.

`sh` and `python` blocks run in order, and a block whose first line is `# name.yaml` is written to that file.
A block that needs the `klayout` command is left out where there is none.
A plain `apc` command runs in this process, since its imports would take longer than its work.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path


def blocks(page):
    """The language, the line and the text of each fenced block."""
    text = Path(page).read_text(encoding="utf-8")
    for match in re.finditer(r"(?ms)^```(\w*)\n(.*?)^```$", text):
        yield match[1], text.count("\n", 0, match.start(2)) + 1, match[2]


def needs_klayout(language, text):
    return language == "sh" and re.search("klayout |--deck|_DECK=", text)


def run(command):
    if re.fullmatch(r'apc [-\w ./=,:+"]*( #.*)?', command):
        from apc_flows.cli import main

        try:
            main(shlex.split(command, comments=True)[1:])
        except SystemExit as stopped:
            if stopped.code:
                sys.exit(f"`{command}` exited with {stopped.code}.")
    else:
        subprocess.run(["bash", "-euo", "pipefail", "-c", command], check=True)


def follow(page, klayout):
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sys.path.insert(0, "")
    names = {"__name__": "__main__"}
    for language, line, text in blocks(page):
        if needs_klayout(language, text) and not klayout:
            continue
        if language == "sh":
            print(f"{page}:{line}", flush=True)
            # Lines that depend on each other need one shell.
            whole = re.search(r"(?m)^(cd|for|if|export|source) |^\w+=|<<|[\\|&]$", text)
            for command in [text] if whole else text.splitlines():
                run(command)
        elif language == "python":
            exec(compile("\n" * (line - 1) + text, page, "exec"), names)
        elif named := re.match(r"# ([\w./-]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    follow(sys.argv[1], shutil.which("klayout"))
