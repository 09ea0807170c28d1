"""Solves a model given as Lua text, for the tests of mechanisms and bundled models."""

import numpy as np

GROUPS = ("--strategy", "groups")
SINGLE = ("--precision", "f32")


def lua(value):
    """A Python number, word, list or dictionary as Lua text."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {lua(item)}" for name, item in value.items()) + " }"
    if isinstance(value, (list, tuple, np.ndarray)):
        return "{ " + ", ".join(map(lua, value)) + " }"
    return f'"{value}"' if isinstance(value, str) else repr(float(value))


def study(model, times, extra="", **fields):
    """`model` is a Lua expression, and `extra` more of the study's fields as Lua text."""
    given = "".join(f"{name} = {lua(value)}, " for name, value in fields.items() if value)
    return (
        f'local pb = require "pbsweep"\nreturn pb.study {{ model = {model},\n'
        f"times = {lua(times)}, {given}{extra} }}\n"
    )


class Solution:
    """A run's results: each column is an attribute, as an array with NaN for an empty cell."""

    def __init__(self, outcome):
        self.outcome = outcome
        self.status = [row["status"] for row in outcome.rows()]

    def __getattr__(self, column):
        return np.array(self.outcome.column(column), float)


def solve(pbsweep, model, times, *flags, status=0, **fields):
    return Solution(pbsweep.run(study(model, times, **fields), *flags, status=status))


class Launched:
    """The program under a launcher or with other environment variables."""

    def __init__(self, pbsweep, **launch):
        self.run = lambda *arguments, **more: pbsweep.run(*arguments, **launch, **more)
