"""A gzserver of our own: on loopback, on its own port, and with its own home folder."""

import socket
import subprocess
from pathlib import Path

from rotary_axis.sim.gazebo.install import Gazebo, system_environment


def start_server(
    gazebo: Gazebo, world: str, folder: Path, keep_open: tuple[int, ...] = ()
) -> subprocess.Popen[bytes]:
    """It writes only under `folder`, and its output to gazebo.log there."""
    (folder / "table.world").write_text(world)
    # By a name of our own, since LD_PRELOAD would split a path at a space and go on without it.
    (folder / "loopback.so").symlink_to(gazebo.library("loopback"))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = system_environment() | gazebo.environment()
    environment |= {
        "HOME": str(folder),
        "TMPDIR": str(folder),
        "LD_PRELOAD": "./loopback.so",
        "GAZEBO_MASTER_URI": f"http://127.0.0.1:{port}",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "IGN_PARTITION": folder.name,
    }
    with (folder / "gazebo.log").open("wb") as log:
        return subprocess.Popen(
            [*gazebo.command("gzserver"), "--verbose", str(folder / "table.world")],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=keep_open,
            # Ctrl-C must not reach it: the table still has to be braked in it.
            start_new_session=True,
        )
