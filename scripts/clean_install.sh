# shellcheck shell=bash
# What the tests of an installation share: an empty environment outside the checkout, and a fit in it.
source scripts/toolchain.sh

# Makes a folder that goes when the script ends, with a venv of the Python $1, and enters it.
enter_clean_environment() {
    scratch=$(cd "$(mktemp -d)" && pwd -P)
    trap 'rm -rf "$scratch"' EXIT
    unset PYTHONPATH VIRTUAL_ENV LD_LIBRARY_PATH
    "$1" -m venv "$scratch/venv"
    cd "$scratch" || exit
    say "testing in a clean environment with $(venv/bin/python --version)"
}

pip_install() { "$scratch/venv/bin/python" -m pip install --disable-pip-version-check --no-compile "$@"; }

# Usage: fit_demo [NAME=VALUE...]. Fits with empty caches and nothing on PATH but the venv, so no compiler either.
fit_demo() {
    local file
    mkdir "$scratch/home"
    env -i HOME="$scratch/home" PATH="$scratch/venv/bin" "$@" "$scratch/venv/bin/pdfbayes" fit --data demo --seed 1 -o run
    for file in posterior.nc summary.txt report.html card.toml; do
        [ -s "run/$file" ] || fail "the fit wrote no $file."
    done
}
