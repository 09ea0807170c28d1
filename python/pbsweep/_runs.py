"""Whole studies, from the script to a folder of results."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping

from ._call import Call
from ._context import Context
from ._library import encode, library
from ._request import FileName, make_request
from ._results import Results

# How long Ctrl-C waits to hear what was kept.
STOPPING_SECONDS = 1

# A run that was interrupted holds its folder until its thread ends.
stopping: set[threading.Thread] = set()


def write_results(work: Callable[[int], int], folder: bytes, quiet: bool, advice: str) -> Results:
    """`advice` is what Ctrl-C says if the library has nothing to tell."""
    for thread in list(stopping):
        thread.join()
        stopping.discard(thread)
    place = os.path.abspath(os.fsdecode(folder))
    call = Call(work, quiet)
    context = Context()
    try:
        context.perform(call)
    except KeyboardInterrupt as interrupt:
        has_told = call.has_ended(STOPPING_SECONDS) and "\n" in call.error
        interrupt.args = (call.error if has_told else f"interrupted\n{advice}",)
        raise
    finally:
        context.close()
        if call.result is None:
            stopping.add(context.thread)
    results = Results(place)
    results.summary = call.output
    return results


def default_folder(path: bytes) -> bytes:
    name = os.path.basename(path)
    stem = name.removesuffix(b".lua")
    return b"results/" + (stem if stem.strip(b".") else name)


def run(
    path: FileName | None = None,
    *,
    output: FileName | None = None,
    resume: bool = False,
    force: bool = False,
    shard: str | None = None,
    source: str | None = None,
    args: Iterable[object] = (),
    set: Mapping[str, float] | None = None,
    device: str | int | None = None,
    precision: str | None = None,
    strategy: str | None = None,
    self_check: bool | None = None,
    accuracy: float | bool | None = None,
    initial: FileName | None = None,
    unit: str | None = None,
    edge: str | None = None,
    basis: str | None = None,
    sample: str | int | None = None,
    limit: Mapping[str, float] | None = None,
    quiet: bool = False,
) -> Results:
    """Does what `pbsweep run` does: solves a study, analyses it and writes the results.

    They go to the folder `output`, by default results/<the study's name>. `resume` goes on with
    those that are there, and `force` replaces them. The other keywords are those of `load`.
    """
    storing = dict(resume=bool(resume), force=bool(force), shard=shard)
    placement = dict(device=device, precision=precision, strategy=strategy, accuracy=accuracy)
    placement.update(self_check=self_check)
    reading = dict(initial=initial, unit=unit, edge=edge, basis=basis, sample=sample)
    options = dict(set=set, limit=limit, **storing, **placement, **reading)
    request = make_request(path, source, args, options)
    folder = default_folder(request.path) if output is None else encode(output)

    def work(context: int) -> int:
        return request.set_options(context) or library.pb_run(context, *request.script(), folder)

    advice = "Nothing that is stored is lost: go on with resume=True"
    return write_results(work, folder, quiet, advice)


def report(folder: FileName, *, quiet: bool = False) -> Results:
    """Does what `pbsweep report` does: analyses stored results again, and joins finished shards."""
    name = encode(folder)
    advice = "Nothing that is stored is lost"
    return write_results(lambda context: library.pb_report(context, name), name, quiet, advice)
