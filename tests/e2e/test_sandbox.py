"""What a shared study may and may not do."""

import hashlib
import os

import pytest

STUDY = """
return require("pbsweep").study {
  model = require("pbsweep").models.hot_melt_granulation(), set = { density = density },
}"""


@pytest.mark.parametrize(
    "attempt",
    [
        'os.execute "touch made"',
        'io.popen "touch made"',
        'io.open("made", "w")',
        'io.open("made", "a+")',
        'io.output "made"',
        'os.rename("study.lua", "made")',
        'os.remove "study.lua"',
        'require("io").open("made", "w")',
        'package.loaded.os.execute "touch made"',
        'package.loadlib("libm.so.6", "*")',
        'require "debug"',
        "string.dump(function() end)",
        'assert(load("\\27Lua", "chunk", "b"))',
        'dofile "compiled.lua"',
        'assert(io.open "study.lua"):setvbuf "no"; assert(io.open("study.lua"):write "x")',
        "os.exit(0)",
        'os.setlocale "de_DE"',
    ],
)
def test_side_effects_are_refused(pbsweep, attempt):
    pbsweep.write("compiled.lua", b"\x1bLuaT\x00")
    outcome = pbsweep.check(attempt + STUDY, status=2)
    assert "study.lua:1:" in outcome.stderr
    assert sorted(path.name for path in pbsweep.folder.iterdir()) == ["compiled.lua", "study.lua"]
    assert (pbsweep.folder / "study.lua").read_text() == attempt + STUDY


@pytest.mark.parametrize(
    "runaway",
    [
        "while true do end",
        "while true do pcall(function() while true do end end) end",
        "local function f() while true do xpcall(f, f) end end f()",
        "coroutine.wrap(function() while true do end end)()",
        '("a"):rep(60):find(("a*"):rep(30) .. "b")',
        "table.move({}, 1, 1 << 60, 2)",
        "kept = setmetatable({}, { __gc = function() while true do end end })",
    ],
)
def test_endless_scripts_are_stopped(pbsweep, runaway):
    outcome = pbsweep.check(runaway + STUDY, "--limit", "script_seconds=0.3", status=2)
    assert "--limit script_seconds=" in outcome.stderr


def test_a_script_that_waits_on_a_pipe_is_stopped(pbsweep):
    os.mkfifo(pbsweep.folder / "silent")
    outcome = pbsweep.check('io.open "silent"' + STUDY, "--limit", "script_seconds=0.3", status=2)
    assert "study.lua: the script passed the limit of 0.3 seconds" in outcome.stderr


@pytest.mark.parametrize(
    "runaway",
    [
        "local t = {} while true do t[#t + 1] = {} end",
        'local s = ("x"):rep(1e11)',
        'local s = ("x"):rep(1e6) pcall(string.gsub, s, ".", s)',
        'local s = "x" while true do pcall(function() s = s .. s end) end',
    ],
)
def test_runaway_memory_is_stopped(pbsweep, runaway):
    outcome = pbsweep.check(runaway + STUDY, "--limit", "script_mb=40", status=2)
    assert "--limit script_mb=" in outcome.stderr


def test_garbage_does_not_count_against_the_memory_limit(pbsweep):
    churn = 'collectgarbage "stop" for i = 1, 3e5 do local t = { i, i, i, i, i, i, i, i } end'
    pbsweep.check(churn + STUDY, "--limit", "script_mb=20")


def test_own_files_are_found_beside_their_script_and_recorded(pbsweep):
    files = {
        "my stüdy/lib/solid.lua": 'return dofile "density.lua"',
        "my stüdy/lib/density.lua": 'return io.open("density.txt"):read "n"',
        "my stüdy/lib/density.txt": "1250\n",
    }
    for name, text in files.items():
        pbsweep.write(name, text)
    study = pbsweep.write("my stüdy/a.lua", 'density = require "lib.solid" print "hello"' + STUDY)
    outcome = pbsweep.run(study)
    assert outcome.column("volume")[0] == pytest.approx(1 / 1250)
    assert "hello" in outcome.stderr
    assert "hello" not in outcome.stdout
    recorded = (outcome.folder / "run.json").read_text()
    assert all(hashlib.sha256(text.encode()).hexdigest() in recorded for text in files.values())


def test_typed_paths_are_relative_to_the_working_directory(pbsweep):
    pbsweep.write("value.txt", "outside")
    pbsweep.write("pbsweep/value.txt", "beside")
    show = 'print(io.open(arg[1]):read "a", io.open(require("pbsweep").path(arg[1])):read "a")'
    pbsweep.write("pbsweep/study.lua", show + STUDY)
    assert "beside\toutside" in pbsweep("check", "pbsweep/study.lua", "value.txt").stderr


def test_errors_keep_a_long_path_whole(pbsweep):
    study = pbsweep.write("long folder " * 8 + "/study.lua", "\nlocal x = nil + 1")
    assert f"{study}:2:" in pbsweep.check(study, status=2).stderr


def test_a_script_is_ordinary_lua(pbsweep):
    script = """local unpack = unpack or table.unpack
    if not density then density = 1000 end
    assert(load("return a == 1 and a ~= '1'", "settings", "t", { a = 1 })())
    type, table, pairs, error = "wet", {}, 2, 0.1"""
    assert pbsweep.check(script + STUDY).stderr == ""


def formula(body, parameters="{ a = 1 }"):
    return f"""local pb = require "pbsweep"
    local function y(p) local y = p.a {body} return y end
    local function many(count, list) for i = 1, count do list["p" .. i] = 1 end return list end
    return pb.study {{ analysis = pb.sweep {{ a = {{ 1, 2 }} }},
      model = pb.model {{ parameters = {parameters}, outputs = {{ y = y }} }} }}"""


@pytest.mark.parametrize(
    ("limit", "study"),
    [
        ("classes", STUDY.replace("granulation()", "granulation { classes = 1e9 }")),
        ("parameters", formula("", "many(500, { a = 1 })")),
        ("branches", formula("while y > 0 do y = y - 1 end")),
        ("expression", formula("while true do y = math.sin(y) end")),
    ],
    ids=lambda value: value[:10],
)
def test_a_model_past_a_limit_is_refused(pbsweep, limit, study):
    assert f"--limit {limit}=" in pbsweep.check(study, status=2).stderr


def test_a_limit_can_be_raised(pbsweep):
    study = formula("", "many(500, { a = 1 })")
    assert "501 parameters" in pbsweep.check(study, "--limit", "parameters=501").stdout
