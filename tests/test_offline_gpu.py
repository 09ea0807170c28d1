"""The counts of `bench/run offline-gpu`."""

import shutil
import subprocess

import pytest

from offline.cards import CARDS
from offline.execution import SIMULATED_CARD, Request, execute
from offline.loops import find_loops
from offline.profile import profile_of
from offline.tools import CLANG, nvidia_tool


def test_a_loop_stays_together_and_before_what_follows_it():
    # 0 -> loop 2 { loop 4 { 4 } -> 3 } -> 1
    nest = find_loops([[2], [], [1, 4], [2], [4, 3]])
    assert nest.order == [0, 2, 4, 3, 1]
    assert nest.loops == [(), (), (2,), (2,), (2, 4)]


CONSTANT_KERNEL = """local pb = require "pbsweep"
return pb.study { times = { 2 }, outputs = { "number" }, model = pb.model {
  grid = pb.grid.geometric { d_min = 1, shape_factor = 1, ratio = 2, classes = 32 },
  initial = pb.psd.monodisperse { d = 1.1, number = 1 }, aggregation = { kernel = 1 } } }"""


def has_tools(card):
    if not SIMULATED_CARD.exists() or not all(map(shutil.which, [CLANG, nvidia_tool("nvdisasm")])):
        return False
    try:
        return bool(card.built_ins())
    except subprocess.CalledProcessError:
        return False


@pytest.mark.parametrize("card", CARDS[1::2], ids=lambda card: card.architecture)
def test_weighed_machine_code_has_the_known_work(tmp_path, card):
    if not has_tools(card):
        pytest.skip("needs what bench/run installs and builds")
    study = tmp_path / "study.lua"
    study.write_text(CONSTANT_KERNEL)
    execution = execute(Request(study), card)
    assert execution.outputs == pytest.approx([1 / 2], rel=1e-4)
    profile = profile_of(execution.programs[0], card, "advance", execution.flops_per_rate)
    assert profile.within().barriers / profile.warps == pytest.approx(profile.barriers, rel=0.02)
    # A product and a sum for each of 32 x 32 pairs, and a few more for each class.
    flops = profile.within("rates").flops / profile.teams / profile.evaluations
    assert 2 * 32 * 32 <= flops <= 2 * 32 * (32 + 12)
