"""The examples in the manual work."""

import re
import shlex
from pathlib import Path

import pytest

from rotary_axis.cli.main import main
from rotary_axis.machine.reader import load_machine, parse_machine
from rotary_axis.program.reader import parse_program

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readmes_own_table_plans_and_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in blocks("README.md", "yaml"):
        (tmp_path / text.split()[1]).write_text(text)
    commands = re.findall(r"^rotary-axis (.*)", "".join(blocks("README.md", "sh")), re.MULTILINE)
    assert [main(shlex.split(command)) for command in commands] == [0, 0]


def test_the_example_files_are_valid():
    (machine,), (program,) = blocks("docs/machine-file.md", "yaml"), blocks("docs/program-file.md", "yaml")
    assert parse_machine("page", machine.encode())[0].stations["weld"] == 45
    assert len(list(parse_program("page", program.encode(), load_machine("worm_table")[0]))) == 23


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()
