"""Pages as headless Chromium lays them out."""

import json
import re
import shutil
import subprocess
from html import unescape

import pytest

# Lists each label that leaves its plot or covers another. Turned labels count by their own box,
# and slanted ones, whose boxes overlap although they do not, are only held inside the plot.
INSPECTION = """<script>
const faults = [];
for (const svg of document.querySelectorAll("svg")) {
  const frame = svg.getBoundingClientRect(), title = svg.querySelector("title").textContent;
  const seen = [];
  for (const text of svg.querySelectorAll("text")) {
    const box = text.getBoundingClientRect(), words = text.textContent;
    if (box.left < frame.left - 1 || box.right > frame.right + 1 ||
        box.top < frame.top - 1 || box.bottom > frame.bottom + 1)
      faults.push(`${title}: "${words}" is cut off`);
    if (text.getAttribute("transform")?.includes("-40")) continue;
    for (const [other, name] of seen)
      if (Math.min(box.right, other.right) - Math.max(box.left, other.left) > 1 &&
          Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 4)
        faults.push(`${title}: "${words}" covers "${name}"`);
    seen.push([box, words]);
  }
}
if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is too wide");
document.body.textContent = JSON.stringify(faults);
</script>"""


def rendered(page, profile):
    """The page's document, as the browser has parsed it."""
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--window-size=1100,800"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, f"--user-data-dir={profile}", "--dump-dom"]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, check=True, timeout=300)
    return done.stdout.decode()


def layout_faults(reports, scratch):
    """What is wrong with the labels of these reports, which are laid out as one page."""
    pages = [re.sub("<meta http-equiv.*>", "", report.read_text()) for report in reports]
    joined = scratch / "joined.html"
    joined.write_text("".join(pages) + INSPECTION)
    document = rendered(joined, scratch / "profile")
    return json.loads(unescape(re.search("<body>(.*)</body>", document, re.DOTALL)[1]))
