#!/usr/bin/env bash
# Builds an sdist of the last commit, and from it a repaired wheel, into dist/.
# The wheel is for the Python in PYTHON, or else for that of .venv.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/toolchain.sh

ensure_compilers
python=.venv/bin/python
[ -z "${PYTHON:-}" ] || python=$(find_python)
[ -z "$(git status --porcelain)" ] || say "changes that are not committed will not be in the sdist or the wheel"

rm -rf build/wheel dist/pdfbayes-*
"$python" -m venv build/wheel/venv
build/wheel/venv/bin/python -m pip install --quiet --disable-pip-version-check build
build/wheel/venv/bin/python -m build --outdir build/wheel
.venv/bin/python scripts/repair_wheel.py build/wheel/*.whl dist
mv build/wheel/*.tar.gz dist
