"""What a command prints: results on standard output, all else on standard error. No text is taken as markup."""

import contextlib
import io
import os
import re
import sys
from collections.abc import Callable

#: Errors that say what a user should mend. Any other is a fault in pdfbayes.
_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, ImportError)
#: Python's arguments as messages name them, and the flags that stand for them here.
_FLAGS = {
    r"(--force, or )?overwrite=True(,(?= to))?": "--force",
    r'\(engine="builtin"\)': "(--engine builtin)",
}


def prepare_streams() -> None:
    """Escape what the terminal's encoding lacks, such as χ, in place of failing."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    """Print a result. A reader that has gone, as ``head`` does, is no reason to leave work undone."""
    try:
        print(_printable(text.removesuffix("\n")), flush=True)
    except OSError as error:
        # Python would flush the rest as it exits, and fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from error


def tell(message: str) -> None:
    """Print a warning or an error, as one line."""
    for argument, flag in _FLAGS.items():
        message = re.sub(argument, flag, message)
    with contextlib.suppress(OSError):  # A terminal that has gone is no reason to leave work undone.
        print(_printable(re.sub(r"\s*\n\s*", " ", message.strip())), file=sys.stderr, flush=True)


def progress(message: str) -> None:
    """Say what is being done, if a person is watching."""
    if sys.stderr is not None and sys.stderr.isatty():
        tell(message)


def describe(error: BaseException) -> str:
    """An error in words, with its notes."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    elif isinstance(error, MemoryError):
        text = "There is not enough memory. Ask for fewer draws, or use fewer cores."
    elif isinstance(error, _EXPECTED):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}. This is a fault in pdfbayes; --debug shows where."
    return " ".join([text, *getattr(error, "__notes__", ())])


def warning_printer() -> Callable[..., None]:
    """A replacement for ``warnings.showwarning`` that prints each text once, without file or source line."""
    seen: set[str] = set()

    def print_warning(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            tell(f"Warning: {message}")

    return print_warning


def _printable(text: str) -> str:
    """Control characters as escapes, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: f"\\x{ord(match[0]):02x}", text)
