#!/usr/bin/env bash
# Usage: test_bounds.sh [PYTEST ARGUMENT...]
# Runs tests on a build that checks every Fortran array access. It shadows the build in .venv and leaves that alone.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/toolchain.sh

has_bounds_checks() {
    local extension
    extension=$(.venv/bin/python -c 'import pdfbayes._core as core; print(core.__file__)') || exit
    grep -q "above upper bound of" "$extension"
}

ensure_compilers
rm -rf build/bounds
.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --target build/bounds \
    --config-settings=setup-args=-Dbounds_checks=true .

! has_bounds_checks || fail "the ordinary build has bounds checks, which slow it."
export PYTHONPATH=$PWD/build/bounds
has_bounds_checks || fail "the extension that the tests would load has no bounds checks."
# gfortran prints its message and exits, so the message must not go to a capture file that dies with the process.
.venv/bin/python -m pytest --capture=sys "$@"
