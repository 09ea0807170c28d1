"""A fit fills a card's room. The card is the real device, posing with many compute units."""

import math
import re
import shutil
import signal
import time

import pytest

from coalescence import csv_files
from harness import BINARY

LIBRARY = BINARY.parent.parent / "tests/libas_card.so"
TIMES = (0.5, 1, 2, 3, 4, 6)
ERRORS = (1.02, 0.97, 1.01, 1.03, 0.98, 1)
# `offset` is 0 only at the bottom of a well, which is too narrow for the usual search.
STUDY = """local pb = require "pbsweep"
local model = pb.model {{
  parameters = {{ k = 1, start = 1, depth = {depth} }},
  states = {{ c = {{ initial = function(p) return p.start end,
                     rate = function(p, s) return -p.k * s.c ^ 2 end }} }},
  outputs = {{
    left = function(_, s) return s.c end,
    offset = function(p)
      return p.depth * (1 - math.exp(-((p.k - 1.7) ^ 2 + (p.start - 3.3) ^ 2) / 0.02 ^ 2))
    end,
  }},
}}
return pb.study {{
  model = model,
  analysis = pb.fit {{
    vary = {{ k = pb.uniform(0.1, 5), start = pb.uniform(0.1, 5) }},
    objective = "squares", data = {{ {rows} }}, {more}
  }},
}}
"""


def study(depth=0, more=""):
    rows = ", ".join(
        f"{{ time = {t}, left = {2 / (1 + 2 * 0.8 * t) * error}, offset = 0 }}"
        for t, error in zip(TIMES, ERRORS, strict=True)
    )
    return STUDY.format(depth=depth, rows=rows, more=more)


@pytest.fixture(scope="module")
def card(module_pbsweep):
    if not LIBRARY.exists():
        pytest.skip("needs a build with the tests")
    library = shutil.copy(LIBRARY, module_pbsweep.folder)
    return lambda units: {"LD_PRELOAD": library, "CARD_UNITS": units}


def fit(pbsweep, text, env, *flags, **launch):
    """The outcome, and the work-items of each batch. On a card, each is one instance."""
    log = pbsweep.write("batches.txt", "")
    flags = ("--strategy", "lanes", "--self-check", "false", *flags)
    outcome = pbsweep.run(text, *flags, env=env | {"CARD_LOG": log}, **launch)
    return outcome, [int(line) for line in log.read_text().split()]


def on_a_cpu(card):
    return {"LD_PRELOAD": card(1)["LD_PRELOAD"]}


def test_more_room_gives_fewer_and_fuller_batches_of_the_same_fit(pbsweep, card):
    cpu, on_cpu = fit(pbsweep, study(), on_a_cpu(card))
    small, on_small = fit(pbsweep, study(), card(1))
    large, on_large = fit(pbsweep, study(), card(128))
    assert len(on_large) < min(len(on_small), 0.8 * len(on_cpu))
    assert max(on_large) == 128 * 256
    assert sorted(on_large)[len(on_large) // 2] > 1000
    assert csv_files(large.folder) == csv_files(small.folder)
    assert large.json("fit") == small.json("fit")
    assert large.column("value", "fit") == pytest.approx(cpu.column("value", "fit"), rel=1e-6)
    assert "no better fit" in large.stderr and "room" not in cpu.stderr


def test_counts_that_the_study_gives_hold(pbsweep, card):
    outcome, batches = fit(pbsweep, study(more="starts = 2, bootstrap = 0"), card(128))
    assert max(batches) == 128  # the rest of the usual samples
    assert "room" not in outcome.stderr


def test_the_wider_search_finds_a_narrow_well_and_can_be_repeated(pbsweep, card):
    usual, _ = fit(pbsweep, study(depth=1), on_a_cpu(card))
    assert usual.column("value", "fit") == pytest.approx([0.8, 2], rel=0.1)
    wide, _ = fit(pbsweep, study(depth=1), card(128))
    assert math.dist(wide.column("value", "fit"), (1.7, 3.3)) < 0.02
    counts = re.search(r"(samples = \d+) and (starts = \d+)", wide.stderr)
    again, _ = fit(pbsweep, study(1, ", ".join(counts.groups())), on_a_cpu(card))
    assert again.column("value", "fit") == pytest.approx(wide.column("value", "fit"), rel=1e-4)


def test_a_killed_fit_keeps_its_breadth_on_a_smaller_card(pbsweep, card):
    text = study(depth=1, more="bootstrap = 4000")
    whole, _ = fit(pbsweep, text, card(128))
    journal = pbsweep.folder / "out/evaluations.journal"
    arguments = ("run", pbsweep.write("study.lua", text), "-o", "out", "--strategy", "lanes")
    with pbsweep.start(*arguments, env=card(128)) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 4e6):
            time.sleep(0.0005)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    resumed, _ = fit(pbsweep, text, card(1), "--resume", output="out")
    assert "were solved already" in resumed.stderr
    assert csv_files(resumed.folder) == csv_files(whole.folder)
    assert resumed.json("fit") == whole.json("fit")
