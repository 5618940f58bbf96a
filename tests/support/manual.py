"""The manual's pages, and the anchors that GitHub gives their headings."""

import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("**/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


def lines_of(page):
    """Yield each line with the anchor of the heading above it, and whether it is in a block of code."""
    anchor, in_code, seen = "", False, Counter()
    for line in page.read_text(encoding="utf-8").splitlines():
        if line.lstrip().startswith("```"):
            in_code = not in_code
        elif not in_code and (heading := re.match(r"#+ (.*)", line)):
            name = re.sub(r"[^\w\- ]", "", heading[1].lower()).replace(" ", "-")
            anchor = f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1
        yield anchor, in_code, line


def anchors_of(page):
    return {anchor for anchor, _, _ in lines_of(page)}
