import json

import pytest

from rotary_axis.cli.main import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        code = main(line.split())
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in line else out, err

    return call
