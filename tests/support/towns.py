"""Made-up places, as points and as polygons, and ways to save them."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

HOSTILE = [
    "=1+1",
    "</script><img src=x onerror=alert(1)>",
    "'); DROP TABLE clients;--",
    "$a_{$",
    "007",
]


def shops(count=9, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"0{k}" for k in range(count)],
            "name": [f"Bäckerei {k}" for k in range(count)],
            "lon": rng.uniform(10, 11, count).round(4),
            "lat": rng.uniform(59, 60, count).round(4),
            "demand": rng.integers(1, 9, count),
        }
    )


def as_layer(frame):
    points = gpd.points_from_xy(frame["lon"], frame["lat"])
    return gpd.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=points, crs=4326)


def blocks(across=4, down=3, crs=25832, seed=0):
    """Squares of a kilometre, row by row."""
    y, x = np.divmod(np.arange(across * down), across)
    x, y = 500_000 + 1000 * x, 5_700_000 + 1000 * y
    columns = {
        "id": [f"b{k}" for k in range(len(x))],
        "population": np.random.default_rng(seed).integers(50, 150, len(x)),
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 1000, y + 1000), crs=crs)


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def as_kml(frame):
    def placemark(row):
        point = f"<Point><coordinates>{row.pop('lon')},{row.pop('lat')}</coordinates></Point>"
        cells = "".join(f'<SimpleData name="{key}">{row[key]}</SimpleData>' for key in row)
        data = f"<ExtendedData><SchemaData>{cells}</SchemaData></ExtendedData>"
        return f"<Placemark>{data}{point}</Placemark>"

    marks = "".join(map(placemark, frame.to_dict("records")))
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


def saved(frame, path):
    """In the format that the ending names."""
    layer = as_layer(frame)
    match "".join(path.suffixes):
        case ".csv" | ".csv.gz":
            frame.to_csv(path, index=False)
        case ".wkt.csv":
            layer.to_wkt().to_csv(path, index=False)
        case ".parquet":
            frame.to_parquet(path)
        case ".geo.parquet":
            layer.to_parquet(path)
        case ".arrow.parquet":
            layer.to_parquet(path, geometry_encoding="geoarrow")
        case ".xlsx":
            frame.to_excel(path, index=False)
        case ".ods":
            import pyogrio

            pyogrio.write_dataframe(frame, path, driver="ODS")
        case ".xls":
            import xlwt

            sheet = (book := xlwt.Workbook()).add_sheet("shops")
            for r, row in enumerate([list(frame.columns), *frame.to_numpy().tolist()]):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
            book.save(path)
        case ".zip":
            layer.to_file(path.with_suffix(".shp"))
            parts = [path.with_suffix(end) for end in (".shp", ".shx", ".dbf", ".prj", ".cpg")]
            zipped(path, *parts, folder="export/")
        case ".kml":
            path.write_text(as_kml(frame), encoding="utf-8")  # older GDAL writes wrong fields
        case _:
            layer.to_file(path)
    return path
