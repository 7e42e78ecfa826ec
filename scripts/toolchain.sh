# shellcheck shell=bash
# Finds a Python and the compilers. The other scripts source this file.

say() { echo "pdfbayes: $*" >&2; }
fail() { say "$@"; exit 1; }
have() { command -v "$1" >/dev/null; }

# Whether $1 runs, is Python 3.12 or later (or exactly version $2), and has what a venv and an extension need.
suitable_python() {
    "$1" -c '
import ensurepip, os, sys, sysconfig
version = "%d.%d" % sys.version_info[:2]
headers = os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
usual_build = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
sys.exit(not (sys.version_info >= (3, 12) and sys.argv[1] in ("", version) and headers and usual_build))
' "${2:-}" >/dev/null 2>&1
}

# Prints the first suitable Python, of version $1 if that is given: on PATH, in pyenv's folder, or known to uv.
installed_python() {
    local version=${1:-} candidate
    for candidate in \
        "python$version" python3 python3.{12..19} "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/*/bin/python3 \
        "$(uv python find --system --no-project "${version:->=3.12}" 2>/dev/null)"; do
        if suitable_python "$candidate" "$version"; then
            # Not a pyenv shim, whose meaning changes with the folder, nor a venv, which may be about to go.
            "$candidate" -c 'import os, sys; print(os.path.realpath(sys.executable))'
            return
        fi
    done
    return 1
}

# Prints the Python for a new environment. Tested versions come first, since a very new one may lack wheels.
find_python() {
    if [ -n "${PYTHON:-}" ]; then
        suitable_python "$PYTHON" || fail "PYTHON=$PYTHON is not a Python of 3.12 or later with venv and its C headers."
        echo "$PYTHON"
        return
    fi
    installed_python 3.12 || installed_python 3.13 || installed_python ||
        { have uv && uv python install 3.12 >&2 && installed_python 3.12; } ||
        fail "found no Python of 3.12 or later with venv and its C headers, on PATH, in pyenv or by uv." \
            "Install one, with 'pyenv install 3.12' or 'uv python install 3.12', or name one: make PYTHON=/path/to/python"
}

have_compilers() {
    local fortran=${FC:-gfortran} c=${CC:-cc}
    have "${fortran%% *}" && { have "${c%% *}" || have gcc; }
}

# Prints the command that installs the compilers on this system, with $1 before each step that needs root.
compiler_install_command() {
    if have apt-get; then echo "${1}apt-get update; ${1}apt-get install -y gfortran"
    elif have dnf; then echo "${1}dnf install -y gcc-gfortran"
    elif have yum; then echo "${1}yum install -y gcc-gfortran"
    elif have zypper; then echo "${1}zypper --non-interactive install gcc-fortran"
    elif have pacman; then echo "${1}pacman -S --needed --noconfirm gcc-fortran"
    elif have apk; then echo "${1}apk add gfortran musl-dev"
    elif have brew; then echo "brew install gcc"
    else return 1
    fi
}

# Installs gfortran where that takes no password, and otherwise prints the command.
ensure_compilers() {
    have_compilers && return
    [ -z "${FC:-}${CC:-}" ] || fail "cannot find the compilers ${FC:-gfortran} and ${CC:-cc}. Check FC and CC, or unset them."
    local sudo="sudo " command
    [ "$(id -u)" != 0 ] || sudo=""
    command=$(compiler_install_command "$sudo") ||
        fail "needs gfortran and a C compiler, and knows no package manager here. Install them and run make again."
    if [[ $command != sudo* ]] || sudo -n true 2>/dev/null; then
        say "installing gfortran: $command"
        DEBIAN_FRONTEND=noninteractive "$BASH" -c "$command" </dev/null >&2 && have_compilers && return
    fi
    fail "needs gfortran and could not install it. Run this, and then make again:"$'\n\n'"    $command"$'\n'
}
