"""A pb_context, on a thread of its own.

Python acts on Ctrl-C only between its own instructions, and nothing can interrupt a driver that
compiles. So the caller merely waits, and is free to leave. The thread also puts the calls of
several callers in a row, as the library requires.
"""

import atexit
import os
import queue
import sys
import threading

from ._call import Call
from ._errors import RunError
from ._library import (
    CANCELLED,
    RUN_ERROR,
    MessageCallback,
    ProgressCallback,
    decode,
    library,
)
from ._progress import Progress

FORKED = (
    "this process was forked from one that had used pbsweep, and OpenCL does not survive a fork. "
    'Start workers with multiprocessing.get_context("spawn"), or give evaluate all the points '
    "at once: it uses every core"
)


class Context:
    process: int | None = None  # the one in which OpenCL was started

    def __init__(self) -> None:
        Context.process = Context.process or os.getpid()
        refuse_fork()
        self.calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self.current: Call | None = None
        self.thread = threading.Thread(target=self.serve, name="pbsweep", daemon=True)
        living.add(self)
        self.thread.start()

    def perform(self, call: Call) -> None:
        refuse_fork()
        try:
            self.calls.put(call)
            call.wait()
        finally:
            call.cancelled = True

    def close(self) -> None:
        """Frees the context once its calls have ended, without waiting for that."""
        self.calls.put(None)

    def serve(self) -> None:
        handle = library.pb_context_new()
        callbacks = MessageCallback(self.on_message), ProgressCallback(self.on_progress)
        library.pb_on_message(handle, callbacks[0], None)
        library.pb_on_progress(handle, callbacks[1], None)
        while self.serve_next(handle):
            self.current = None  # or it would keep the last call's arrays alive
        library.pb_context_free(handle)
        living.discard(self)

    def serve_next(self, handle: int) -> bool:
        call = self.current = self.calls.get()
        if call is None:
            return False
        try:
            result = CANCELLED if call.cancelled else call.work(handle)
            call.error = decode(library.pb_error(handle))
        except Exception as error:
            result = RUN_ERROR
            call.error = repr(error)
        call.result = result
        call.running.release()
        return True

    def on_message(self, _: None, kind: int, text: bytes) -> None:
        if self.current:
            self.current.messages.append((kind, decode(text)))

    def on_progress(self, _: None, stage: bytes | None, done: int, total: int, left: float) -> bool:
        if not self.current:
            return False
        self.current.progress = Progress(decode(stage), done, total, left) if stage else Progress()
        return self.current.cancelled


living: set[Context] = set()


def refuse_fork() -> None:
    if Context.process != os.getpid():
        raise RunError(FORKED)


@atexit.register
def close_all() -> None:
    """A driver crashes if exit() takes its compiler apart while it works."""
    contexts = list(living) if Context.process == os.getpid() else []
    for context in contexts:
        if call := context.current:
            call.cancelled = True
        context.close()
    # A script that Ctrl-C has ended dies of the signal, and never reaches exit().
    if getattr(sys, "last_type", None) is not KeyboardInterrupt or hasattr(sys, "ps1"):
        for context in contexts:
            context.thread.join()
