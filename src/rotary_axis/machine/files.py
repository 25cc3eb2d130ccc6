"""Finding and decoding the user's files."""

import codecs
from pathlib import Path

from rotary_axis.machine.errors import InputError, suggestion

MAX_FILE_BYTES = 4 * 2**20

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: str) -> Path:
    """config/, urdf/ or gazebo/. An installed package holds a copy; a checkout has it beside src/."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parents[1] / name


def read_file(name: str, kind: str) -> tuple[str, bytes]:
    """Read the file at a path, or else the shipped `kind` ("machine", "program") of that name.

    Return the name to use in messages, and the contents.
    """
    shipped = {path.stem: path for path in sorted((shipped_folder("config") / f"{kind}s").glob("*.yaml"))}
    path = Path(name)
    if name in shipped and not path.is_file():
        path, name = shipped[name], shipped[name].name
    try:
        with path.open("rb") as file:
            return name, file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file or shipped {kind}; {suggestion(name, shipped)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot read the {kind} file: {reason}") from None


def decode(name: str, data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and anything else as Windows-1252."""
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{name}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
    raise InputError(f"{name}:{line}: this is not text in a known encoding; save the file as UTF-8")
