"""What the package raises. Tracebacks and pickles know each class by its public name."""


class InputError(ValueError):
    """A fault in the study, an option or a value."""

    __module__ = "pbsweep"


class RunError(RuntimeError):
    """The work could not be finished: no memory, no device, a full disk."""

    __module__ = "pbsweep"


class StudyWarning(UserWarning):
    """The results may not be what was meant, as when some instances failed."""

    __module__ = "pbsweep"
