"""Every study in sweeps/ and every example in the manual runs, with its analysis scaled down.

The examples of a page run in order, in a folder that holds sweeps/ and a sieve analysis, feed.csv:

- a block whose fence names a file, as in ```lua fit.lua, is saved under that name
- a Lua block that returns a study is run, unless a command of the page names it
- in a shell block, each line that starts with `pbsweep ` is run
"""

import re
import shlex
import shutil

import pytest

from harness import ROOT

STUDIES = sorted(path.name for path in (ROOT / "sweeps").glob("*.lua"))
# On the first line, so that messages keep their line numbers.
PRELUDE = f"dofile [[{ROOT / 'tests/examples/scaled_down.lua'}]]; "
FEED = "size (um),passing (%)\n63,1\n90,8\n125,27\n180,62\n250,87\n355,98\n500,100\n"
TIMED = "pbsweep bench"  # takes minutes


def examples(page):
    """Each step of a page, as (file name, its text) or as (None, a command)."""
    text = page.read_text()
    blocks = re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```$", text, re.M | re.S)
    for number, (language, name, body) in enumerate(blocks):
        is_study = language == "lua" and re.search(r"^return pb\.study", body, re.M)
        if name or is_study:
            name = name or f"example{number}.lua"
            yield name, body
        if is_study and not re.search(rf"^pbsweep run .*\b{re.escape(name)}", text, re.M):
            yield None, f"pbsweep run {name}"
        for line in body.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("pbsweep ") and not line.startswith(TIMED):
                yield None, line


PAGES = [page for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")] if any(examples(page))]


@pytest.fixture
def workshop(pbsweep):
    shutil.copytree(ROOT / "sweeps", pbsweep.folder / "sweeps")
    pbsweep.write("feed.csv", FEED)
    return pbsweep


def execute(pbsweep, line):
    _, *words = shlex.split(line, comments=True)
    saved = words[-1] if words[-2:-1] == [">"] else None
    for study in (pbsweep.folder / word for word in words if word.endswith(".lua")):
        if words[0] == "run" and not study.read_text().startswith(PRELUDE):
            study.write_text(PRELUDE + study.read_text())
    # Pages show alternatives, which a reader would not type one after the other.
    if words[0] == "run" and not {"--resume", "--force", "--shard"} & set(words):
        words.insert(1, "--force")
    outcome = pbsweep(*(words[:-2] if saved else words))
    if saved:
        pbsweep.write(saved, outcome.stdout)
    assert outcome.stdout


@pytest.mark.parametrize("name", STUDIES)
def test_study(workshop, name):
    execute(workshop, f"pbsweep run sweeps/{name} -o out")
    assert (workshop.folder / "out/report.html").exists()


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.stem)
def test_page(workshop, page):
    for name, text in examples(page):
        if name:
            workshop.write(name, text)
        else:
            execute(workshop, text)


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert not anchor or anchor in anchors, f"{page.name} links to {path}#{anchor}"
