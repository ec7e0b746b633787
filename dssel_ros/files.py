"""Writing files so that a reader never sees half of one, and finding the shipped ones."""

import errno
import os
from pathlib import Path
from xml.etree import ElementTree


def write_atomically(path: Path, data: bytes) -> None:
    path = path.resolve()
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Until the folder is on the disk too, a power cut can bring the old file back."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Some file systems cannot do it, and a folder may be writable without being readable.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def shipped(name: str) -> Path:
    """A file of config/."""
    return _installed(f"config/{name}")


def package_version() -> str:
    """package.xml must state it for ROS, so nothing else does."""
    return ElementTree.parse(_installed("package.xml")).findtext("version", "")


def _installed(name: str) -> Path:
    """Finds a file in a checkout, a pip installation or a colcon workspace."""
    package = Path(__file__).resolve().parent
    for folder in (package.parent, *(parent / "share/dssel_ros" for parent in package.parents)):
        if (folder / name).is_file():
            return folder / name
    raise FileNotFoundError(f"{name} is missing from this installation of dssel_ros")
