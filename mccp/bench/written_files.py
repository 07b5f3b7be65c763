"""The tables and figures that reports have written, listed so that no other file is touched."""

from pathlib import Path

from mccp.io.atomic import make_folder, mark_outdated, write_text
from mccp.io.migrations import UNLISTED_REPORT_FILE
from mccp.problem.errors import InputError


class WrittenFiles:
    def __init__(self, folder: Path) -> None:
        self._folder, self._list = folder, folder / ".written"
        self._new: set[str] = set()
        for part in "tables", "figures":
            make_folder(folder / part)
        paths = (*folder.glob("tables/*"), *folder.glob("figures/*"))
        present = {path.relative_to(folder).as_posix() for path in paths}
        self._is_listed = self._list.exists()
        if self._is_listed:
            self._earlier = present & set(self._list.read_text("utf-8").split("\n"))
        else:
            has_report = (folder / "report.html").exists()
            self._earlier = (
                set(filter(UNLISTED_REPORT_FILE.fullmatch, present)) if has_report else set()
            )
        self._save(self._earlier)

    def claim(self, name: str) -> Path:
        """Where to write a file. It is listed first, so that a kill leaves none unlisted."""
        if (path := self._folder / name).exists() and name not in self._earlier:
            raise InputError(
                f"{path}: is not from a report, which has a file of this name. Move it, and run "
                f"mccp report {self._folder}."
            )
        self._new.add(name)
        with self._list.open("a", encoding="utf-8") as file:
            file.write(f"{name}\n")
        return path

    def remove_outdated(self) -> None:
        """Delete what an earlier report wrote and this one did not. What is in doubt is renamed."""
        for name in self._earlier - self._new:
            if self._is_listed:
                (self._folder / name).unlink(missing_ok=True)
            else:
                mark_outdated(self._folder / name)
        self._save(self._new)

    def _save(self, names: set[str]) -> None:
        write_text(self._list, "".join(f"{name}\n" for name in sorted(names)))
