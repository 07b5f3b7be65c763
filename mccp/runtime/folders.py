"""Find out whether a folder takes new files."""

import uuid
from pathlib import Path


def probe(folder: Path) -> None:
    """Raise OSError if not. On Windows `tempfile` would try ever new names, and so hang."""
    path = folder / f".{uuid.uuid4().hex[:12]}.probe"
    file = path.open("xb", buffering=0)
    try:
        with file:
            file.write(b"0")
    finally:
        path.unlink()
