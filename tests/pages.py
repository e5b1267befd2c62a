"""Follows a page of the manual in the current folder: `python pages.py PAGE`.

`sh` and `python` blocks run in order, and a block whose first line is `# name.yaml` is written to that file.
"""

import os
import re
import subprocess
import sys
from pathlib import Path


def blocks(page):
    """The language, the line and the text of each fenced block."""
    text = Path(page).read_text(encoding="utf-8")
    for match in re.finditer(r"(?ms)^```(\w*)\n(.*?)^```$", text):
        yield match[1], text.count("\n", 0, match.start(2)) + 1, match[2]


def follow(page):
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sys.path.insert(0, "")
    names = {"__name__": "__main__"}
    for language, line, text in blocks(page):
        if language == "sh":
            print(f"{page}:{line}", flush=True)
            subprocess.run(["bash", "-euo", "pipefail", "-c", text], check=True)
        elif language == "python":
            exec(compile("\n" * (line - 1) + text, page, "exec"), names)
        elif named := re.match(r"# ([\w./-]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    follow(sys.argv[1])
