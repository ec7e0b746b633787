"""Writing files so that a reader never sees half of one, and finding the shipped ones."""

import os
import secrets
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    path = path.resolve()
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def shipped(name: str) -> Path:
    """A file of config/, in a checkout, a pip installation or a colcon workspace."""
    package = Path(__file__).resolve().parent
    folders = [package.parent / "config", *(p / "share/dssel_ros/config" for p in package.parents)]
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise FileNotFoundError(f"{name} is missing from this installation of dssel_ros")
