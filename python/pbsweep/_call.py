"""One call of the library, as its caller sees it: messages, progress, errors and Ctrl-C."""

import logging
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable
from types import FrameType

from . import _library
from ._errors import InputError, RunError, StudyWarning
from ._progress import Progress, ProgressLine

POLL_SECONDS = 0.1
logger = logging.getLogger("pbsweep")


def warn_caller(text: str) -> None:
    """Attributes the warning to the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame = frame.f_back
        level += 1
    warnings.warn(text, StudyWarning, stacklevel=level)


class Call:
    """`work` takes a pb_context and returns a pb_result. It must own all the memory that it passes,
    since it may go on after the caller has left."""

    def __init__(self, work: Callable[[int], int], quiet: bool) -> None:
        self.work = work
        self.quiet = quiet
        self.cancelled = False
        self.output = ""
        self.fatal_warning: Warning | None = None
        self.line = ProgressLine()
        # The context's thread writes these, and then releases the lock.
        self.messages: deque[tuple[int, str]] = deque()
        self.progress = Progress()
        self.result: int | None = None
        self.error = ""
        self.running = threading.Lock()
        self.running.acquire()

    def has_ended(self, seconds: float) -> bool:
        return self.result is not None or self.running.acquire(timeout=seconds)

    def wait(self) -> None:
        try:
            while not self.has_ended(POLL_SECONDS):
                self.deliver_messages()
                if not self.quiet:
                    self.line.draw(self.progress)
        finally:
            self.line.wipe()
        self.deliver_messages()
        if self.result not in (_library.OK, _library.SOME_FAILED):
            raise (InputError if self.result == _library.INPUT_ERROR else RunError)(self.error)
        # A warning that a filter makes an error waits for the end, so that no work is lost.
        if self.fatal_warning:
            raise self.fatal_warning

    def deliver_messages(self) -> None:
        while self.messages:
            kind, text = self.messages.popleft()
            self.line.wipe()
            if kind == _library.OUTPUT:
                self.output += text
            elif kind == _library.LOG:
                print(text, end="", file=sys.stderr)
            elif kind != _library.WARNING:
                logger.info("%s", text.rstrip("\n"))
            else:
                try:
                    warn_caller(text)
                except StudyWarning as warning:
                    self.fatal_warning = self.fatal_warning or warning
