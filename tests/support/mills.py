"""A small supply network as files, whose optimum is plain to see.

Both depots must open. Works sends its 15 units to D2 at 1, and South sends the other 5 to D1 at 2.
"""

import mccp

TABLES = {
    "clients.csv": "id,x,y,demand\nc1,0,0,10\nc2,400,0,10\n",
    "sites.csv": "id,x,y,capacity,opening_cost,handling_cost\nD1,0,50,5,20,1\nD2,400,50,15,30,0\n",
    "plants.csv": "id,x,y,supply,opening_cost,unit_cost\n"
    "Münster Works,400,300,15,7,0\nSouth,0,-300,100,3,0.5\n",
    "out.csv": "from,to,cost\nD1,c1,1\nD1,c2,4\nD2,c1,3\nD2,c2,2\n",
    "in.csv": "from,to,cost\nMünster Works,D1,9\nMünster Works,D2,1\nSouth,D1,2\n",
}
FILES = {"sites": "sites.csv", "plants": "plants.csv", "distances": "out.csv", "inbound": "in.csv"}
FLAGS = ("--split", *(word for name, file in FILES.items() for word in (f"--{name}", file)))
COSTS = {
    "distance": 40, "opening": 50, "handling": 5, "inbound": 25, "production": 2.5,
    "plant_opening": 10,
}  # fmt: skip
OPTIMUM = 132.5


def write(folder, tables=()):
    for name, text in (TABLES | dict(tables)).items():
        (folder / name).write_text(text, encoding="utf-8")


def read(folder, tables=(), **options):
    write(folder, tables)
    files = {name: options.pop(name, file) for name, file in FILES.items()}
    files = {name: folder / file for name, file in files.items() if file}
    return mccp.read(folder / "clients.csv", **files, **{"split": True} | options)
