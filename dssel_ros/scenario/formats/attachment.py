"""A file that came with a task. It lives in memory, and no path on this machine leads to it."""

from pathlib import PosixPath


class Attachment(PosixPath):
    """A file that came with a task, held in memory.

    It is a path only so that readers can take its name and its suffix.
    """

    data = b""
    image: "Attachment | None" = None  # if it describes a map

    @classmethod
    def of(cls, name: str, data: bytes, image: "Attachment | None" = None) -> "Attachment":
        attachment = cls(name)
        attachment.data, attachment.image = data, image
        return attachment
