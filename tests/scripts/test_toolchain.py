"""How the set-up finds Python and gfortran, on pretended machines: a PATH of small shell scripts."""

import shutil
import subprocess
from pathlib import Path

import pytest

TOOLCHAIN = Path(__file__).parents[2] / "scripts" / "toolchain.sh"
BASH, CP = shutil.which("bash"), shutil.which("cp")


def program(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def python(path, version):
    """Answers the two questions that the set-up asks: whether it suits, and where it is."""
    program(path, f'case "$2" in *realpath*) echo "{path}";; *) [ -z "$3" ] || [ "$3" = {version} ];; esac')


def run(machine, function, **variables):
    environment = {"PATH": str(machine / "bin"), "HOME": str(machine), **variables}
    command = [BASH, "-c", f'set -euo pipefail; source "$0"; {function}', TOOLCHAIN]
    return subprocess.run(command, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL)


@pytest.fixture
def machine(tmp_path):
    """An old python3, a C compiler, and an apt-get that installs gfortran; the user has no rights."""
    program(tmp_path / "bin/python3", "exit 1")
    program(tmp_path / "bin/cc", "")
    program(tmp_path / "bin/id", "echo 1000")
    program(tmp_path / "bin/apt-get", f'[ "$1" = update ] || {CP} "$HOME/bin/cc" "$HOME/bin/gfortran"')
    return tmp_path


def test_a_python_in_pyenvs_folder_is_found_behind_a_shim_that_fails(machine):
    program(machine / "bin/python3.12", "exit 127")
    python(machine / "bin/python3.15", "3.15")
    python(wanted := machine / ".pyenv/versions/3.12.1/bin/python3", "3.12")
    assert run(machine, "find_python").stdout == f"{wanted}\n"


def test_uv_installs_a_python_where_there_is_none(machine):
    python(wanted := machine / "managed/python3", "3.12")
    program(
        machine / "bin/uv",
        f'if [ "$2" = install ]; then : >"$HOME/installed"; else [ -e "$HOME/installed" ] && echo "{wanted}"; fi',
    )
    assert run(machine, "find_python").stdout == f"{wanted}\n"


@pytest.mark.parametrize(
    ("variables", "advice"), [({}, "pyenv install 3.12"), ({"PYTHON": "python3"}, "PYTHON=python3 is not")]
)
def test_without_a_suitable_python_the_error_says_what_to_do(machine, variables, advice):
    result = run(machine, "find_python", **variables)
    assert result.returncode == 1
    assert advice in result.stderr


@pytest.mark.parametrize(("name", "body"), [("id", "echo 0"), ("sudo", '[ "$1" = -n ] || "$@"')])
def test_gfortran_is_installed_by_root_or_by_sudo_without_a_password(machine, name, body):
    program(machine / "bin" / name, body)
    assert run(machine, "ensure_compilers").returncode == 0
    assert (machine / "bin/gfortran").exists()


def test_without_the_rights_the_command_is_printed_and_not_run(machine):
    result = run(machine, "ensure_compilers")
    assert result.returncode == 1
    assert "sudo apt-get install -y gfortran" in result.stderr
    assert not (machine / "bin/gfortran").exists()
