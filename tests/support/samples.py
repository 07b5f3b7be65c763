"""Contents of input files that several test files share."""

import io
import json

import numpy as np
import openpyxl
from pyproj import Transformer


def converted(lon_lat, code):
    to_code = Transformer.from_crs(4326, code, always_xy=True)
    return np.column_stack(to_code.transform(*np.array(lon_lat, float).T.tolist()))


LINE = [[0, 0], [1, 0], [10, 0], [11, 0]]


HEADER = ["id", "lat", "lon", "demand"]


ROWS = [
    ["007", 48.5, 2.25, 1200],
    ["060750479.01", 48.75, 2.5, 3.5],
    ["Müller; & Co, SA", 49.125, -1.5, 40],
]


DAT = "3 2\n0 0 10 4\n3 4 10 5\n9 9 10 6\n"


LIBRARY = " 1 7\n 3 1 15\n 1 0 0 4\n 2 3 5 5\n 3 1 2 6\n"


def text_of(separator=",", decimal=".", header=HEADER, rows=ROWS, end="\n"):
    def cell(value):
        return f'"{value}"' if isinstance(value, str) else str(value).replace(".", decimal)

    return (
        end.join([separator.join(header), *(separator.join(map(cell, row)) for row in rows)]) + end
    )


def workbook(rows, **more_sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet, content in [
        (book.active, rows),
        *((book.create_sheet(k), v) for k, v in more_sheets.items()),
    ]:
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def geojson():
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"id": name, "demand": demand},
        }
        for name, lat, lon, demand in ROWS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


SAVED = {
    "clean": text_of(),
    "utf-8 mark": text_of().encode("utf-8-sig"),
    "utf-16": text_of("\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": text_of().encode("utf-16-le"),
    "windows-1252": text_of().encode("cp1252"),
    "bare CR": text_of(end="\r"),
    "pipes": text_of("|"),
    "blanks": text_of(" "),
    "decimal commas": text_of(";", ","),
    "thousands": text_of(";", ",").replace("1200", "1.200"),
    "quoted thousands": text_of().replace("1200", '"1,200"'),
    "declared separator": "sep=;\n" + text_of(";"),
    "synonyms": text_of(header=["Customer ID", " LATITUDE", "Long", "Quantity (kg)"]),
    "other order": text_of(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]),
    "title": "Customers, as of May\n\n" + text_of(),
    "empty rows": text_of(end="\n,,,\n\n"),
    "extra columns": text_of(header=[*HEADER, "note"], rows=[[*row, "a\nb"] for row in ROWS]),
    "workbook": workbook([HEADER, *ROWS]),
    "workbook with title": workbook(
        [["Customers"], [], HEADER, ROWS[0], [], *ROWS[1:]], notes=[["hello"]]
    ),
    "geojson": geojson(),
}


DISTANCES = {
    "wide": "client,t,s\n02,4,3\n01,,1.5\n",
    "wide without a corner": ",t,s\n02,4,3\n01,,1.5\n",
    "wide, sites down": "site,01,02\ns,1.5,3\nt,,4\n",
    "wide, recased and reordered": "S,T,CLIENT\n3,4,02\n1.5,,01\n",
    "long": "from,to,km\n01,s,1.5\n02,s,3\n02,t,4\n",
    "long, odd names": "km;depot;who\n1,5;s;01\n3;s;02\n4;t;02\n4;t;02\n",
}


HEAD = 'instances = ["*.dat"]\nbound = "simple"\n'


OWN = """
import os, time
def crash(instance, time_limit, seed):
    print("last words")
    os._exit(7)
def hang(instance, time_limit, seed): time.sleep(999)
def overload(instance, time_limit, seed): return [0] * 10 + [10, 11]
def hog(instance, time_limit, seed):
    held = b"x" * 700_000_000
    time.sleep(999)
def slow(instance, time_limit, seed):
    time.sleep(0.5)
    load, plan = list(instance.demand[: instance.p, 0]), list(range(instance.n_clients))
    for i in sorted(plan[instance.p :], key=lambda i: -instance.demand[i, 0]):
        plan[i] = load.index(min(load))
        load[plan[i]] += instance.demand[i, 0]
    return plan
"""


FIJI = """name,latitude,longitude,demand
=1+1,-16.80,179.95,1
<script>alert(1)</script>,-16.85,-179.95,1
007,-16.75,-179.90,1
Suva $x^$,-18.14,178.44,1
Nausori,-18.03,178.56,1
Navua,-18.22,178.18,1
"""
