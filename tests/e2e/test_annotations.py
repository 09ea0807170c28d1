"""The annotations for editors describe exactly what `pb` offers."""

import re

import pytest

from harness import ROOT

TEXT = "\n".join(file.read_text() for file in (ROOT / "packaging/annotations").glob("*.lua"))
CLASSES = {
    name: (re.findall(r"[\w.]+", parents), dict(re.findall(r"@field (\w+)\?? (.*)", body)))
    for name, parents, body in re.findall(
        r"^---@class ([\w.]+)(.*)((?:\n---(?!@class).*)*)", TEXT, re.M
    )
}
# Given a number for its table, a function lists its fields.
SURVEY = """
local pb = require "pbsweep"

local function fields_of(path, member)
  if path:find "^pbsweep.models" then
    local names = {}
    for name in pairs(member().options or {}) do names[#names + 1] = name end
    return table.concat(names, ", ")
  end
  local _, first = pcall(member, 1)
  local _, second = pcall(member, "file", 1)
  local list = "a table { ... } of (.*), not"
  return tostring(first):match(list) or path:find "psd" and tostring(second):match(list) or ""
end

local function survey(path, members)
  for name, member in pairs(members) do
    local full = path .. "." .. name
    if type(member) == "table" then survey(full, member) else
      print(("%s: %s"):format(full, fields_of(full, member)))
    end
  end
end

survey("pbsweep", pb)
return pb.study { model = pb.models.hot_melt_granulation() }
"""


def fields(name):
    parents, own = CLASSES[name]
    return set(own).union(*map(fields, parents))


def annotated_functions(path="pbsweep"):
    for name, kind in CLASSES[path][1].items():
        if kind.startswith("fun("):
            yield f"{path}.{name}", kind
        else:
            yield from annotated_functions(f"{path}.{name}")


@pytest.fixture(scope="module")
def offered(module_pbsweep):
    lines = re.findall(r"^(pbsweep\.\S+): (.*)", module_pbsweep.check(SURVEY).stderr, re.M)
    return {path: set(re.findall(r"\w+", names)) for path, names in lines}


def test_the_functions_agree(offered):
    assert dict(annotated_functions()).keys() == offered.keys()


def test_their_fields_agree(offered):
    assert "analysis" in offered["pbsweep.study"]
    described = {}
    for path, kind in annotated_functions():
        spec = re.search(r"(?:spec|options)\??: ([\w.]+)", kind)
        described[path] = fields(spec[1]) if spec else set()
    listing = {path: names for path, names in offered.items() if names}
    assert {path: described.get(path) for path in listing} == listing


def test_every_type_is_defined():
    defined = {*CLASSES, *re.findall(r"@alias ([\w.]+)", TEXT)}
    assert set(re.findall(r"pbsweep\.\w[\w.]*\w", TEXT)) <= defined
