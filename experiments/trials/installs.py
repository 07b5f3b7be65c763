"""Fresh installs, the first compilation, start-up, a read-only install and a full disk.

It installs the last commit. The mounts are private to a namespace, made by `unshare`.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import EXPERIMENTS, Ended, conclude, measured

Rows = Iterator[dict[str, Any]]
JOB = "solve", EXPERIMENTS.parent / "data" / "customers.csv", "--capacity", "500"
TRACTS = "solve", EXPERIMENTS.parent / "data" / "tracts.geojson", "-p", 8, "--balance", 0.1
NOTICE = "Compiling"


def row(what: str, ended: Ended, met: bool) -> dict[str, Any]:
    if not met:
        print(what, ended.output, sep="\n")
    return {"what": what, "seconds": ended.seconds, "met": met and "Traceback" not in ended.output}


def install(folder: Path, *requirements: object) -> Path:
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    command = [folder / "bin/pip", "install", "--quiet", *map(str, requirements)]
    subprocess.run(command, check=True)
    return folder / "bin/mccp"


def clone_into(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", EXPERIMENTS.parent, folder / "clone"], check=True)
    return folder / "clone"


def main_job(command: Path, folder: Path) -> Ended:
    outputs = "--out", "zones.xlsx", "--plot", "zones.html"
    return measured(command, *JOB, *outputs, cwd=folder)


def with_and_without_extras(name: str, address: str, home: Path) -> Rows:
    command = home / "bin/mccp"
    as_layers = command, *JOB, "--time-limit", 2, "--out", "zones.gpkg"
    ended = main_job(command, home)
    done = ended.code == 0 and (home / "zones.xlsx").exists() and NOTICE in ended.output
    yield row(f"{name}, first run", ended, done and ended.seconds <= 30)
    ended = measured(*as_layers, cwd=home)
    yield row(f"{name}, a missing extra", ended, ended.code == 2 and "[gis]" in ended.output)
    install(home, f"mccp-solver[gis,sklearn] @ {address}")
    ended = measured(*as_layers, cwd=home)
    yield row(f"{name}, with extras", ended, ended.code == 0 and (home / "zones.gpkg").exists())


def compiled_ahead(command: Path, folder: Path) -> Rows:
    def generated(clients: int, p: int) -> list[object]:
        out = folder / f"tight{clients}_p{p}"
        measured(command, "generate", "tight", "--clients", clients, "-p", p, "--out", out)
        return ["solve", out]

    ended = measured(command, "compile", cwd=folder)
    yield row("mccp compile", ended, ended.code == 0)
    methods = "exact", "milp", "hsrvf", "em", "sa", "cs"
    jobs = {method: [*JOB, "-p", 8, "--method", method] for method in methods} | {
        "cccp": [*JOB, "--problem", "cccp"],
        "a fleet": [*JOB[:2], "--problem", "cccp", "--capacity", "1200/1200/600/600"],
        "opening costs": [*JOB, "--opening-cost", 40],
        "unserved": [*JOB, "-p", 5, "--max-distance", 8, "--allow-unserved"],
        "territories": [*TRACTS, "--column", "demand=population", "--contiguous"],
        "small clusters": generated(3000, 300),
        "large clusters": generated(20_000, 20),
    }
    commands = {name: [command, *job, "--time-limit", 3] for name, job in jobs.items()}
    fit = "import mccp.estimators as e, numpy; e.{}(5, size_max=99).fit(numpy.random.rand(400, 9))"
    for name in "CapacitatedKMeans", "CapacitatedKMedoids":
        commands[name] = [command.with_name("python"), "-c", fit.format(name)]
    for name, words in commands.items():
        ended = measured(*words, cwd=folder)
        yield row(f"after it, {name}", ended, ended.code in (0, 4) and NOTICE not in ended.output)


def mounted(mount: str, script: str, folder: Path, **variables: str) -> Ended:
    shell = "unshare", "--map-root-user", "--mount", "sh", "-c", f"{mount} && {script}"
    return measured(*shell, cwd=folder, env=os.environ | variables)


def start_up(command: Path, folder: Path) -> Rows:
    def median(*arguments: object) -> Ended:
        runs = [measured(command, *arguments, cwd=folder) for _ in range(5)]
        return sorted(runs, key=lambda ended: ended.seconds)[2]

    bare = median("--help")
    yield row("mccp --help", bare, bare.code == 0 and bare.seconds < 0.5)
    (folder / "few.csv").write_text("x,y\n" + "".join(f"{k % 7},{k % 5}\n" for k in range(20)))
    small = median("solve", "few.csv", "-p", 3, "--capacity", 8)
    yield row("a small solve", small, small.code == 0 and small.seconds < bare.seconds + 2)


def read_only(command: Path, folder: Path) -> Rows:
    """Two first runs share one user cache, and a third finds their work."""
    home = command.parent.parent
    mount = f"mount --bind -o ro {home} {home} && ! touch {home}/probe 2>/dev/null"
    script = shlex.join(map(str, (command, *JOB, "--time-limit", 2)))

    def solve(_: int = 0) -> Ended:
        return mounted(mount, script, folder, XDG_CACHE_HOME=str(folder / "cache"))

    with ThreadPoolExecutor(2) as executor:
        for ended in executor.map(solve, range(2)):
            yield row("read-only, two first runs", ended, ended.code == 0)
    ended = solve()
    cached = any(folder.glob("cache/**/*.nbi")) and NOTICE not in ended.output
    yield row("read-only, the next run", ended, ended.code == 0 and cached)


def full_disk(command: Path, folder: Path) -> Rows:
    """Room for the probe before the solve, but not for the output."""
    (folder / "small").mkdir()
    mount = "mount -t tmpfs -o size=8k none small"
    job = shlex.join(map(str, (command, *JOB, "--max-iterations", 500)))
    for name in ("a.json", "a.csv", "a.xlsx", "a.geojson", "a.gpkg", "a.html", "a.png"):
        option = "--plot" if name in ("a.html", "a.png") else "--out"
        script = f"echo old > small/{name}; {job} {option} small/{name}"
        ended = mounted(mount, f"{script}; echo code $? $(ls -A small) $(cat small/*)", folder)
        kept = ended.output.rstrip().endswith(f"code 2 {name} old")
        yield row(f"full disk, {name}", ended, kept and "No space left" in ended.output)
    ended = mounted(mount, f"{job} --method greedy", folder, NUMBA_CACHE_DIR="small")
    yield row("full disk, the compiler's cache", ended, ended.code == 0)


def trials(folder: Path) -> Rows:
    clone = clone_into(folder)
    subprocess.run([sys.executable, "-m", "build", clone], check=True, capture_output=True)
    sources = {
        "wheel": next(clone.glob("dist/*.whl")).as_uri(),
        "source archive": next(clone.glob("dist/*.tar.gz")).as_uri(),
        "git URL": f"git+file://localhost{clone}",  # older pip wants a host
    }
    with ThreadPoolExecutor(2) as executor:
        homes = [folder / f"home{number}" for number in range(3)]
        commands = list(executor.map(install, homes, sources.values()))
    yield from read_only(commands[0], folder)
    for (name, address), home in zip(sources.items(), homes, strict=True):
        yield from with_and_without_extras(name, address, home)
    yield from compiled_ahead(commands[0], folder)
    yield from start_up(commands[0], folder)
    yield from full_disk(commands[0], folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("installs", list(trials(Path(scratch))))
