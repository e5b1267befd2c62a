# Builds and checks every design on each push. Copy this file to .github/workflows/chips.yml.
name: Chips

on: [push, pull_request, workflow_dispatch]

env:
  # Where apc-pdk is: a folder or a wheel in this repository, or git+https://HOST/OWNER/REPO.git@TAG.
  APC_PDK: ${{ vars.APC_PDK }}
  # "[siepic]" for siepic_ebeam.
  APC_EXTRAS: ""
  # Each .yaml, .yml or .json file directly in this folder is a design.
  APC_DESIGNS: designs
  # With this set, a tag also gets a tape-out package of each design.
  APC_INSTITUTION: ${{ vars.APC_INSTITUTION }}

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
        with:
          submodules: true
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"

      - name: Install apc-pdk
        run: |
          # apc-pdk is not on PyPI, so a bare name must never reach pip.
          if [[ -e $APC_PDK ]]; then
            python -m pip install "$(realpath -- "$APC_PDK")$APC_EXTRAS"
          elif [[ $APC_PDK == git+*://* ]]; then
            python -m pip install "${APC_EXTRAS:+apc-pdk$APC_EXTRAS @ }$APC_PDK"
          else
            echo "::error::Set APC_PDK to a path in this repository, or to a URL that starts with git+https://."
            exit 2
          fi

      - name: Build and check
        run: |
          shopt -s nullglob nocaseglob
          designs=("$APC_DESIGNS"/*.{yaml,yml,json})
          if [[ ${#designs[@]} == 0 ]]; then
            echo "::error::There is no design in '$APC_DESIGNS'. Set APC_DESIGNS to the folder that holds them."
            exit 2
          fi
          status=0
          for design in "${designs[@]}"; do
            file=${design##*/}
            apc build "$design" -o "$RUNNER_TEMP/chips/$file" --junit "$RUNNER_TEMP/junit/$file.xml" 2>&1 |
              sed 's/^/    /' | tee -a "$GITHUB_STEP_SUMMARY" || status=1
          done
          exit $status

      - name: Tape out
        if: github.ref_type == 'tag' && env.APC_INSTITUTION != ''
        run: |
          for build in "$RUNNER_TEMP"/chips/*; do
            apc tapeout "$build"/* --institution "$APC_INSTITUTION" -o "$RUNNER_TEMP/tapeout/${build##*/}"
          done

      - name: Upload the chips
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: chips
          path: ${{ runner.temp }}/chips
      - name: Upload the JUnit results
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: junit
          path: ${{ runner.temp }}/junit
      - name: Upload the tape-out packages
        if: github.ref_type == 'tag' && env.APC_INSTITUTION != ''
        uses: actions/upload-artifact@v6
        with:
          name: tapeout
          path: ${{ runner.temp }}/tapeout
