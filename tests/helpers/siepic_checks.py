"""SiEPIC's own two checks: its KLayout deck, and its functional check.

Importing SiEPIC changes KLayout's classes, so the functional check runs in a process of its own.
"""

import json
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory


def package_folder():
    spec = find_spec("siepic_ebeam_pdk")
    assert spec, 'the tests need the extra: pip install ".[test]"'
    return Path(spec.origin).parent


def physical_markers(gds):
    """The number of markers of each rule of the deck, which runs as it is shipped."""
    from foundry_deck import run_deck

    return run_deck(gds, package_folder() / "drc/SiEPIC_EBeam_DRC.lydrc", opened=True)


def functional_markers(*layouts, automated_test=False):
    """For each layout, the number of markers in each category that has any."""
    command = [sys.executable, __file__, str(int(automated_test)), *map(str, layouts)]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return json.loads(run.stdout.splitlines()[-1])


def _check(automated_test, layouts):
    # On import, SiEPIC asks the internet for its latest version. Without `requests` it skips that.
    sys.modules["requests"] = None
    import pya
    from SiEPIC.utils import get_technology_by_name
    from SiEPIC.verification import layout_check

    pya.Technology.create_technology("EBeam").load(str(package_folder() / "EBeam.lyt"))
    for path in layouts:
        layout, database = pya.Layout(), pya.ReportDatabase()
        layout.read(path)
        layout.technology_name = "EBeam"
        layout.TECHNOLOGY = get_technology_by_name("EBeam")
        with TemporaryDirectory() as folder:
            layout_check(layout.top_cell(), file_rdb=f"{folder}/report.lyrdb", verify_DFT=automated_test)
            database.load(f"{folder}/report.lyrdb")
        yield Counter(database.category_by_id(item.category_id()).name() for item in database.each_item())


if __name__ == "__main__":
    print(json.dumps(list(_check(sys.argv[1] == "1", sys.argv[2:]))))
