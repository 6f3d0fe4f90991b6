"""The tutorials' own blocks are run in order, and must print what they quote."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

from fitting._cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"\d[\d,]*(?:\.\d+)?"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def was_printed(quoted, printed):
    """The same words, with figures that differ by no more than they do between machines."""
    wanted = [float(number.replace(",", "")) for number in re.findall(NUMBER, quoted)]
    pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, quoted)))
    return any(
        [float(number.replace(",", "")) for number in found.groups()] == pytest.approx(wanted, rel=0.2)
        for found in re.finditer(pattern, printed)
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("reader", ["analyst", "student", "researcher"])
def test_a_tutorial_runs_as_written(reader, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/examples", tmp_path / "work"))
    names, quotes = {}, 0
    for language, text in blocks(ROOT / f"docs/tutorial-{reader}.md"):
        if language == "toml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for line in text.splitlines():
                assert main(shlex.split(line.split(" > ")[0])[1:]) == 0, line
        else:
            printed, quotes = "".join(capsys.readouterr()), quotes + 1
            assert [line for line in text.splitlines() if not was_printed(line, printed)] == [], printed
    assert quotes


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
