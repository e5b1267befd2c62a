# `mkdocs build --strict` builds the manual into site/, and `mkdocs serve` shows it.
site_name: apc-pdk
site_description: A compiler from anbit gates to a verified photonic chip
use_directory_urls: false
theme:
  name: readthedocs
  # It would be fetched from another host, and the site must work without a network.
  highlightjs: false
hooks: [docs/tools/site_hooks.py]
exclude_docs: tools/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Guides:
      - tutorial.md
      - description.md
      - encodings.md
      - simulate.md
      - yield.md
      - tapeout.md
      - calibration.md
      - drc.md
      - ci.md
      - cells.md
      - technology.md
      - siepic.md
      - own-pdk.md
      - commands.md
      - python.md
      - theory.md
      - plugins.md
  - How it works:
      - architecture.md
      - checks.md
      - die.md
      - heat.md
      - paper.md
      - benchmarks.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/description-keys.md
      - reference/technology-keys.md
      - reference/rules.md
      - reference/report.md
      - routes.md
      - glossary.md
