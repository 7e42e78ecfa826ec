#!/usr/bin/env bash
# Usage: setup.sh [GROUP...]
# Brings .venv up to date: the dependencies, these dependency groups, and pdfbayes as the sources now have it.
# A step that ends well leaves a stamp with a checksum of its inputs, and is skipped until they change.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/toolchain.sh

venv=$(pwd -P)/.venv
python=$venv/bin/python
stamps=$venv/stamps

is_current() { [ "$(cat "$stamps/$1" 2>/dev/null)" = "$2" ]; }
pip_install() { "$python" -m pip install --quiet --disable-pip-version-check "$@"; }

# A venv of ours is spoilt by a move, since it holds absolute paths, and by an install that was cut off.
venv_is_sound() {
    suitable_python "$python" || return 1
    [ ! -e "$venv/made-by-make" ] || { is_current location "$venv" && [ ! -e "$stamps/installing" ]; }
}

make_venv() {
    local base aside
    base=$(find_python)
    if [ -e "$venv/made-by-make" ]; then
        say ".venv is unfinished, broken or moved: making it again"
        # The mark goes last, so that a removal that is cut off is taken up again.
        rm -rf "$stamps"
        find "$venv/" -mindepth 1 -maxdepth 1 ! -name made-by-make -exec rm -rf {} +
    elif [ -e "$venv" ] || [ -L "$venv" ]; then
        aside=.venv-old-$(date +%Y%m%d-%H%M%S)
        say ".venv has no working Python of 3.12 or later: keeping it as $aside"
        mv "$venv" "$aside"
    fi
    say "making .venv with $base"
    mkdir -p "$stamps"
    touch "$venv/made-by-make"
    "$base" -m venv "$venv"
    echo "$venv" >"$stamps/location"
}

install_requirements() {
    local list before
    list=$("$python" scripts/requirements.py run build "$@")
    is_current "requirements-${1:-run}" "$list" && return
    say "installing the ${1:-run-time} dependencies; the first time, this can take a few minutes"
    touch "$stamps/installing"
    "$python" -m pip --version >/dev/null 2>&1 || "$python" -m ensurepip >/dev/null
    echo "$list" >"$stamps/requirements.txt"
    before=$(ls "$venv"/lib/python*/site-packages)
    if ! pip_install --requirement "$stamps/requirements.txt"; then
        # If pip changed nothing, as without a network, the venv is as good as it was.
        [ "$before" != "$(ls "$venv"/lib/python*/site-packages)" ] || rm "$stamps/installing"
        fail "pip could not install the dependencies: see above."
    fi
    echo "$list" >"$stamps/requirements-${1:-run}"
    rm "$stamps/installing"
}

# A plain install, not an editable one, so that the tests see the files that a user gets.
install_pdfbayes() {
    local sources
    sources=$(
        find pyproject.toml meson.build meson.options fortran python -name __pycache__ -prune -o -type f -exec cksum {} + |
            LC_ALL=C sort | cksum
    )
    is_current pdfbayes "$sources" && [ -x "$venv/bin/pdfbayes" ] && "$python" -c 'import pdfbayes._core' 2>/dev/null &&
        return
    ensure_compilers
    say "building and installing pdfbayes"
    # Only a build that ended well is worth continuing from.
    [ -e "$stamps/pdfbayes" ] || rm -rf "$venv/build"
    rm -f "$stamps/pdfbayes"
    PATH=$venv/bin:$PATH pip_install --no-deps --no-build-isolation --config-settings=build-dir="$venv/build" .
    echo "$sources" >"$stamps/pdfbayes"
}

if ! venv_is_sound; then
    ensure_compilers  # before the long download, in case the user has to step in
    make_venv
fi
mkdir -p "$stamps"
install_requirements
for group in "$@"; do
    install_requirements "$group"
done
install_pdfbayes
