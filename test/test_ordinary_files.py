"""Every kind of file gives the same result however it was saved, and one past a limit is refused."""

import json
import resource
import subprocess

import pytest

from graph import COMMAND
from rotary_axis.cli.main import main
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.reader import parse_machine

FILES = {
    "m.yaml": """# NAME
name: NAME
motor: {kind: stepper, full_steps: 200, microsteps: 16}
gears: [{kind: worm, driver: 1, driven: 9}]
limits: {velocity: 1000, acceleration: 10000}
homing: {}
stations:
  - NAME1
  - NAME2
""",
    "p.yaml": "steps:  # NAME\n  - station: NAME2\n  - move_by: 12.5\n",
    "c.yaml": "machine: m.yaml\nstations:\n  NAME1: {timer: 0.1}\n  NAME2: {timer: 0.2}\n",
    "g.nc": "%\n(NAME)\nG0 A90. ; NAME\nG1 A12.5 F600\nM30\n%\n",
    "r.csv": "NAME\ntarget_deg,direction,run,measured_deg\n0,up,1,0.001\n90,up,1,90.003\n90,down,1,90.004\n",
}
COMMANDS = {
    "plan p.yaml --machine m.yaml": ("duration_s", "moves"),
    "plan g.nc --machine m.yaml": ("duration_s", "moves"),
    "cell c.yaml --parts 2 --fast": ("parts_done", "takt_s"),
    "accuracy r.csv": ("E", "B"),
}
SAVED = {
    "a byte-order mark": ("Drehtisch_ü", "utf-8-sig", "\n"),
    "CR LF": ("回転", "utf-8", "\r\n"),
    "UTF-16": ("стол", "utf-16", "\r\n"),
    "UTF-16 with no mark": ("طاولة", "utf-16-be", "\n"),
    "Windows-1252": ("Prüfung", "cp1252", "\r\n"),
    "Windows-1251": ("Ѓстол", "cp1251", "\r\n"),
    "Shift JIS": ("回転、表", "cp932", "\r\n"),
    "GBK": ("转台", "gbk", "\n"),
    "right to left, with marks": ("שֻׁלְחָן", "utf-8", "\n"),
}


@pytest.fixture
def results(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def of(name, encoding, newline, first_line=""):
        for file, text in FILES.items():
            text = first_line * file.endswith("yaml") + text.replace("NAME", name)
            (tmp_path / file).write_bytes(text.replace("\n", newline).encode(encoding))
        answers = []
        for line in COMMANDS:
            code = main([*line.split(), "--json"])
            answers.append(json.loads(capsys.readouterr().out))
            assert code == 0, answers[-1]
        return answers

    return of


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_gives_the_same_results(results, form):
    for plain, saved, keys in zip(
        results("table", "ascii", "\n"), results(*SAVED[form]), COMMANDS.values(), strict=True
    ):
        assert [saved[key] for key in keys] == [plain[key] for key in keys]


def test_a_file_that_names_its_code_page_keeps_its_names(results):
    name = SAVED["Windows-1251"][0]
    assert results(name, "cp1251", "\n", "# encoding: cp1251\n")[2]["bottleneck"] == f"{name}2"


@pytest.mark.parametrize("name", ["klingon", "hex", "ascii"])
def test_a_first_line_that_names_no_fit_code_page_is_only_a_comment(name):
    text = f"# encoding: {name}\n{FILES['m.yaml'].replace('NAME', 'ü')}"
    assert parse_machine("m.yaml", text.encode("cp1252"))[0].name == "ü"


def test_yamls_own_guesses_change_no_value():
    text = FILES["m.yaml"].replace("NAME1", "no").replace("NAME2", "010").replace("NAME", "12:30")
    machine = parse_machine("m.yaml", text.replace("1000,", "1e3,").replace("n: 9", "n: 010").encode())[0]
    assert (machine.name, list(machine.stations)) == ("12:30", ["no", "010"])
    assert (machine.limits.velocity, machine.ratio) == (1000, 10)
    for wrong, words in (("backlash: 12:30\n", "expected an angle"), ("name: again\n", "given twice")):
        with pytest.raises(InputError, match=words):
            parse_machine("m.yaml", (text + wrong).encode())


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30))
PLAN = "plan {} --machine six_station"
PAST_A_LIMIT = {
    "aliases": (PLAN, "f.yaml", LAUGHS),
    "nesting": ("urdf {}", "f.yaml", "motor: " + "[" * 500 + "]" * 500),
    "repeats": (PLAN, "f.yaml", "steps: " + "[{repeat: {times: 1000, steps: " * 5 + "[home]" + "}}]" * 5),
    "a cell's aliases": ("cell {} --parts 1 --fast", "f.yaml", LAUGHS),
    "an endless machine": ("urdf {}", "/dev/zero", None),
    "an endless program": (PLAN, "/dev/zero", None),
    "endless readings": ("accuracy {}", "/dev/zero", None),
    "an endless calibration": (PLAN.format("six_station") + " --calibration {}", "/dev/zero", None),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_within_a_cap_on_memory_and_cpu(tmp_path, case):
    line, file, text = PAST_A_LIMIT[case]
    if text:
        (tmp_path / file).write_text(text)

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    command = [COMMAND, *line.format(file).split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap, check=False)
    assert (done.returncode, "limit" in done.stderr) == (2, True), done.stderr
