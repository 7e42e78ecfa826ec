"""How sessions begin and end, on the toy library."""

import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from helpers.qcdnum_cases import eventually, is_running
from pdfbayes.qcdnum import QcdnumError, Session

STOP, STOP_WITH_TEXT, CRASH, HANG = 4, 5, 6, 7


def script(folder, library, body):
    """A user's script, without a __main__ guard, that has printed its worker's process id."""
    path = folder / "script.py"
    start = f"from pdfbayes.qcdnum import Session\ns = Session(library={str(library)!r})\n"
    start += "print(s._backend.pid, flush=True)\n"
    path.write_text(start + body)
    process = subprocess.Popen([sys.executable, path], text=True, start_new_session=True, stdout=subprocess.PIPE)
    return process, int(process.stdout.readline())


@pytest.mark.parametrize(
    ("failure", "message"),
    [(STOP, "stopped in setord(?s:.*)no such order"), (STOP_WITH_TEXT, "gave up"), (CRASH, r"crashed in setord \(Seg")],
)
def test_a_stop_or_crash_becomes_an_error_with_the_librarys_message(toy_library, failure, message):
    with Session(library=toy_library) as session:
        session.qcinit()
        with pytest.raises(QcdnumError, match=message) as caught:
            session.setord(failure)
        assert "banner" not in str(caught.value)
        assert not is_running(session._backend.pid)
        with pytest.raises(QcdnumError, match=f"has ended(?s:.*){message}"):
            session.getord()


def test_the_message_is_found_in_the_users_own_log_file(toy_library, tmp_path):
    with Session(library=toy_library) as session:
        session.qcinit(20, tmp_path / "log")
        with pytest.raises(QcdnumError, match="no such order"):
            session.setord(STOP)


def test_a_stop_inside_a_callback_reaches_the_caller_even_if_the_callback_hides_it(toy_library):
    def hiding(*_):
        with pytest.raises(QcdnumError):
            session.setord(STOP)
        return 1.0

    for fun in (lambda *_: session.setord(STOP), hiding):
        with Session(library=toy_library) as session, pytest.raises(QcdnumError, match="no such order"):
            session.ssp_sxfill(2, fun, 1)


def test_a_worker_killed_from_outside_is_reported(toy_library):
    with Session(library=toy_library) as session:
        os.kill(session._backend.pid, signal.SIGKILL)
        with pytest.raises(QcdnumError, match=r"crashed in getord \(Killed"):
            session.getord()


def test_banners_go_to_logging(toy_library, caplog, capfd):
    with caplog.at_level(logging.INFO, "pdfbayes.qcdnum"), Session(library=toy_library) as session:
        session.qcinit()
    assert [message.strip() for message in caplog.messages] == ["Toy banner"]
    assert capfd.readouterr() == ("", "")


def test_sessions_have_their_own_state(toy_library):
    with (
        Session(library=toy_library) as one,
        Session(library=toy_library) as two,
        Session(library=toy_library, isolated=False) as three,
    ):
        one.setord(1)
        three.setord(3)
        assert (one.getord(), two.getord(), three.getord()) == (1, 2, 3)
        with pytest.raises(QcdnumError, match="Another session with isolated=False is open"):
            Session(library=toy_library, isolated=False)
        assert three.getord() == 3
    with Session(library=toy_library, isolated=False) as again:
        assert again.getord() == 2


def test_a_lost_session_takes_its_worker_along(toy_library):
    session = Session(library=toy_library)
    pid = session._backend.pid
    assert is_running(pid)
    del session
    gc.collect()
    assert not is_running(pid)


def test_ctrl_c_ends_a_routine_that_never_returns(toy_library):
    def interrupt():
        eventually(lambda: session._backend._printed(0))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with Session(library=toy_library) as session:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            session.setord(HANG)
        assert not is_running(session._backend.pid)
        with pytest.raises(QcdnumError, match="setord was interrupted"):
            session.getord()


def test_ctrl_c_is_not_lost_between_callbacks_in_process(toy_library):
    started = threading.Event()

    def fun(ix, iq, first):
        if first:
            started.set()
        if ix == 50_000:  # on a machine so busy that the signal has not come yet
            time.sleep(60)
        return 1.0

    def interrupt():
        started.wait()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with Session(library=toy_library, isolated=False) as session:
        for _ in range(5):
            started.clear()
            threading.Thread(target=interrupt).start()
            with pytest.raises(KeyboardInterrupt):
                session.ssp_sxfill(50_000, fun, 1)


def test_ctrl_c_at_the_terminal_spares_an_idle_session(toy_library, tmp_path):
    body = """
import os, signal, time
try:
    os.killpg(os.getpid(), signal.SIGINT)
    time.sleep(60)
except KeyboardInterrupt:
    print(s.getord())
"""
    process, worker = script(tmp_path, toy_library, body)
    with process:
        assert process.stdout.read() == "2\n"
    assert not is_running(worker)


def test_a_busy_worker_dies_with_its_parent(toy_library, tmp_path):
    log = tmp_path / "log"
    process, worker = script(tmp_path, toy_library, f"s.qcinit(20, {str(log)!r})\ns.setord({HANG})")
    with process:
        assert eventually(lambda: log.exists() and "busy" in log.read_text())
        process.kill()
    assert eventually(lambda: not is_running(worker))


def test_a_fork_can_neither_use_nor_end_its_parents_worker(toy_library, tmp_path):
    body = """
import os, sys, warnings
warnings.simplefilter("ignore")
if os.fork() == 0:
    try:
        s.setord(1)
    except RuntimeError as error:
        print(error)
    sys.exit()
os.wait()
print(s.getord())
"""
    process, _ = script(tmp_path, toy_library, body)
    with process:
        refusal, order = process.stdout.read().splitlines()
    assert "forked" in refusal
    assert order == "2"


def test_a_worker_starts_without_numpy():
    code = "import sys, pdfbayes.qcdnum.worker, pdfbayes.qcdnum.native; print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
