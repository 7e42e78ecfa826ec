#!/usr/bin/env bash
# Usage: test_lowest.sh [PYTEST ARGUMENT...]
# Builds and tests pdfbayes with the lowest version of each dependency that pyproject.toml declares.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/toolchain.sh

venv=$PWD/build/lowest
uv=$PWD/.venv/bin/uv
ensure_compilers
rm -rf "$venv"
"$uv" venv --quiet --python "$(installed_python 3.12 || find_python)" "$venv"
export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH

.venv/bin/python scripts/requirements.py run build >"$venv/declared.txt"
.venv/bin/python scripts/requirements.py test >"$venv/test.txt"
"$uv" pip compile --quiet --resolution lowest-direct --only-binary :all: "$venv/declared.txt" -o "$venv/lowest.txt"
"$uv" pip install --quiet -r "$venv/lowest.txt" -r "$venv/test.txt"

# The resolver passes over a bound that conflicts with another, which would leave that bound untested.
python - "$venv/declared.txt" <<'PYTHON'
import sys
from importlib.metadata import version

from packaging.requirements import Requirement
from packaging.version import Version

untested = [
    f"{requirement}: the lowest version that installs with the others is {version(requirement.name)}"
    for requirement in map(Requirement, open(sys.argv[1]).read().splitlines())
    for bound in requirement.specifier
    if bound.operator == ">=" and Version(bound.version) != Version(version(requirement.name))
]
if untested:
    sys.exit("\n".join(["Raise these bounds in pyproject.toml:", *untested]))
PYTHON

"$uv" pip install --quiet --no-deps --no-build-isolation --no-cache .
python -m pytest "$@"
