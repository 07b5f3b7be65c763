"""Find out whether a folder takes new files."""

import uuid
from pathlib import Path


def probe(folder: Path) -> None:
    """Raise OSError if the folder takes no files. On Windows, `tempfile` would hang there."""
    path = folder / f".{uuid.uuid4().hex[:12]}.probe"
    file = path.open("xb", buffering=0)
    try:
        with file:
            file.write(b"0")
    finally:
        path.unlink()
