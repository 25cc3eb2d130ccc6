import subprocess
import sys
from pathlib import Path


def test_imports_point_one_way_and_the_core_knows_no_ros():
    """The contracts are in .importlinter."""
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
