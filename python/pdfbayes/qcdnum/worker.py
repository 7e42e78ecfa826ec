"""The worker process: it holds one object, and calls its methods as the parent asks.

Each message is a pickled pair (kind, content):

    parent: ("create", (class, arguments)) once, then ("call", (method, arguments))
    worker: ("result", value) or ("error", exception), after any number of ("callback", arguments)
    parent, to a callback: any number of calls, then ("result", value) or ("error", None)
"""

import os
import pickle
import threading
import time
from typing import Any, BinaryIO

from pdfbayes.qcdnum.trampoline import Callback


class CallbackFailed(Exception):
    """The parent's callback raised an exception, which the parent keeps."""


class Server:
    """The worker's end of the pipes."""

    def __init__(self, requests: BinaryIO, replies: BinaryIO) -> None:
        self._requests, self._replies = requests, replies
        self._held: Any = None

    def serve(self) -> Any:
        """Answer requests until the parent gives the outcome of a callback."""
        while True:
            try:
                kind, content = pickle.load(self._requests)
            except EOFError:
                os._exit(0)
            if kind == "result":
                return content
            if kind == "error":
                raise CallbackFailed
            try:
                reply = "result", self._perform(kind, *content)
            except Exception as error:
                reply = "error", error
            self._send(reply)

    def _perform(self, kind: str, target: Any, arguments: tuple[Any, ...]) -> Any:
        if kind == "create":
            self._held = target(*arguments)
            return None
        bound = [Callback(a.prototype, self._call_back) if isinstance(a, Callback) else a for a in arguments]
        return getattr(self._held, target)(*bound)

    def _call_back(self, *arguments: Any) -> float:
        self._send(("callback", arguments))
        return self.serve()

    def _send(self, message: tuple[str, Any]) -> None:
        self._replies.write(pickle.dumps(message))
        self._replies.flush()


def _die_with(parent: int) -> None:
    # The end of the pipe is not enough: Fortran may be busy, and a fork of the parent may hold the pipe open.
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


def main(parent: int, requests: int, replies: int) -> None:
    """Serve the process ``parent`` on two file descriptors, for as long as it lives."""
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    Server(os.fdopen(requests, "rb"), os.fdopen(replies, "wb")).serve()
