"""The output that the README shows is what its commands print."""

import re
import subprocess

import pytest

from conftest import ROOT

README = (ROOT / "README.md").read_text() + (ROOT / "docs/loops.md").read_text()
EXAMPLES = re.findall(r"^\$ (?:cargo run --release --|tmcscan) (.*)\n((?:(?!\$ |```).*\n)+)", README, re.MULTILINE)


def test_there_are_examples():
    assert len(EXAMPLES) >= 2


@pytest.mark.parametrize(("arguments", "shown"), EXAMPLES, ids=[arguments for arguments, _ in EXAMPLES])
def test_an_example(tmcscan, arguments, shown):
    printed = subprocess.run([tmcscan.binary, *arguments.split()], cwd=ROOT, capture_output=True, text=True).stdout
    assert re.fullmatch(".*".join(map(re.escape, shown.split("[...]\n"))), printed, re.DOTALL), printed


def test_each_link_of_the_docs_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "captures/README.md"]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []
