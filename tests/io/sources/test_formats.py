"""One table of places reads the same from every format, and a broken file names its fault."""

import sqlite3
import sys
import zipfile

import numpy as np
import pytest
import shapely
from towns import as_layer, blocks, saved, shops, zipped

import mccp
from mccp.io.dataset import dataset_of

pytestmark = pytest.mark.usefixtures("in_flags")

ENDINGS = [
    ".csv.gz", ".wkt.csv", ".parquet", ".geo.parquet", ".arrow.parquet", ".ods", ".xls", ".shp",
    ".zip", ".kml", ".gpkg", ".geojson",
]  # fmt: skip
SHOPS = shops()


@pytest.mark.parametrize("ending", ENDINGS)
def test_every_format_gives_the_same_instance(tmp_path, ending):
    crs = "EPSG:4326" if ending == ".wkt.csv" else None
    instance = mccp.read(saved(SHOPS, tmp_path / f"shops{ending}"), p=2, crs=crs)
    assert instance.fingerprint() == mccp.read(SHOPS, p=2).fingerprint()
    assert [instance.client_id(i) for i in range(9)] == list(SHOPS["id"])
    assert "Bäckerei 3" in dataset_of(instance).table.frame().to_numpy()


@pytest.mark.parametrize("ending", sorted(set(ENDINGS) - {".wkt.csv"}))
def test_a_cut_off_file_is_refused_as_such(tmp_path, ending):
    path = saved(shops(300), tmp_path / f"shops{ending}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    with pytest.raises(mccp.InputError, match=r"cut.off|not valid JSON"):
        mccp.read(path, p=2)


def test_degrees_with_minutes_and_the_headers_of_gis_programs(write):
    dms = """id,lat,lon\na,"60°30'0""N","10°15'36""W"\nb,1 30 0 S,2°6'E\n"""
    points = mccp.read(write("dms.csv", dms), p=1).points
    assert points == pytest.approx(np.array([[-10.26, 60.5], [2.1, -1.5]]))
    arcgis = write("p.csv", "OBJECTID,POINT_X,POINT_Y\n1,10,60\n2,10,61\n")
    assert mccp.solve(mccp.read(arcgis, p=1, crs=4326)).objective == pytest.approx(111.195, 1e-5)


def test_three_flags_make_no_header(write):
    text = "shop,open,late,sunday,lat,lon\na,Y,Y,Y,60,10\nb,N,Y,N,61,10\nc,Y,N,N,62,10\n"
    assert mccp.read(write("shops.csv", text), p=1).points.tolist() == [
        [10, 60],
        [10, 61],
        [10, 62],
    ]


@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".shp", ".csv"])
def test_a_polygon_counts_as_a_point_inside_it_and_is_kept(tmp_path, ending):
    layer, path = blocks(), tmp_path / f"blocks{ending}"
    horseshoe = shapely.box(0, 0, 900, 900) - shapely.box(100, 100, 900, 800)
    layer.loc[0, "geometry"] = shapely.affinity.translate(horseshoe, 500_000, 5_700_000)
    layer.to_wkt().to_csv(path, index=False) if ending == ".csv" else layer.to_file(path)
    instance = mccp.read(path, p=2, crs=25832)
    assert shapely.contains_xy(layer.geometry.to_numpy(), *instance.points.T).all()
    assert shapely.equals(dataset_of(instance).shapes, layer.geometry.to_numpy()).all()


def test_a_layer_is_chosen_by_its_name(tmp_path):
    path = tmp_path / "town.gpkg"
    for name, count in ("homes", 9), ("depots", 3):
        as_layer(shops(count)).to_file(path, layer=name)
    with pytest.raises(mccp.InputError, match=r"homes, depots.*--layer"):
        mccp.read(path, p=1)
    instance = mccp.read(path, p=1, layer="homes", sites_layer="depots")
    assert (instance.n_clients, instance.n_sites) == (9, 3)


def test_without_the_extra_the_message_names_it_and_the_format(tmp_path, monkeypatch):
    path = saved(SHOPS, tmp_path / "shops.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(mccp.InputError, match="a GeoPackage needs the extra 'gis'"):
        mccp.read(path, p=2)


def test_no_file_makes_a_library_open_another(tmp_path, write):
    other = saved(SHOPS, tmp_path / "other.geojson")
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    link = f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>"
    view = saved(SHOPS, tmp_path / "view.gpkg")
    with sqlite3.connect(view) as database:
        database.execute(f"CREATE VIEW v AS SELECT ogr_datasource_load_layers('{other}') AS x")
        database.execute("UPDATE gpkg_contents SET table_name = 'v'")
    saved(SHOPS, tmp_path / "grid.shp")
    write("grid.prj", f"+proj=longlat +ellps=WGS84 +nadgrids={other}")
    for path, cause in (
        (write("a.gpkg", f"<?xml version='1.0'?><OGRVRTDataSource>{layer}"), "only KML"),
        (write("a.kml", link), "links are not followed"),
        (view, "not a plain GeoPackage"),
        (tmp_path / "grid.shp", "names another file"),
    ):
        with pytest.raises(mccp.InputError, match=cause):
            mccp.read(path, p=2)


def test_a_workbook_that_repeats_a_row_without_end_is_refused(tmp_path):
    with zipfile.ZipFile(saved(SHOPS, tmp_path / "a.ods")) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for many in b'number-rows-repeated="1000000"', b"number-rows-repeated = '&#49;000000'":
        content = parts["content.xml"].replace(
            b"<table:table-row>", b"<table:table-row table:%s>" % many
        )
        with zipfile.ZipFile(tmp_path / "b.ods", "w") as book:
            for name, data in (parts | {"content.xml": content}).items():
                book.writestr(name, data)
        with pytest.raises(mccp.InputError, match="past the limit"):
            mccp.read(tmp_path / "b.ods", p=2)


def test_a_kmz_file_whose_main_document_only_links_to_its_layer(tmp_path, write):
    index = write(
        "doc.kml", "<kml><NetworkLink><Link><href>a.kml</href></Link></NetworkLink></kml>"
    )
    path = zipped(tmp_path / "a.kmz", index, saved(SHOPS, tmp_path / "a.kml"))
    assert mccp.read(path, p=2).n_clients == 9


def test_fields_of_kml_stay_with_their_placemark_past_one_without_a_place(write):
    ring = "<LinearRing><coordinates>9,50 9.2,50 9.2,50.2 9,50</coordinates></LinearRing>"
    places = {
        "01": "<Point><coordinates>8,50,12</coordinates></Point>", "02": "",
        "03": f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>",
    }  # fmt: skip
    marks = "".join(
        f"<Placemark><name>{name}</name>{place}<ExtendedData><Data name='demand'>"
        f"<value>{name}</value></Data></ExtendedData></Placemark>"
        for name, place in places.items()
    )
    instance = mccp.read(write("a.kml", f"<kml>{marks}</kml>"), p=1, skip_bad_rows=True)
    assert [instance.client_id(i) for i in range(2)] == ["01", "03"]
    assert instance.demand.ravel().tolist() == [1, 3]


def test_an_archive_of_several_tables_asks_which(tmp_path):
    path = zipped(tmp_path / "a.zip", *(saved(SHOPS, tmp_path / f"{n}.csv") for n in "xy"))
    with pytest.raises(mccp.InputError, match="--layer"):
        mccp.read(path, p=2)
    assert mccp.read(path, p=2, layer="y").n_clients == 9


@pytest.mark.parametrize(
    ("file", "options", "value"),
    [
        *(
            (f"gis-formats/c.{end}", {}, 94.43)
            for end in ("gpkg", "kml", "ods", "parquet", "shp", "xls")
        ),
        ("gis-formats/dms.csv", {}, 94.43),
        ("gis-formats/pxy.csv", {"crs": "EPSG:4326"}, 94.43),
        ("data-row-as-header/shops.csv", {}, 26.33),
        ("refused-tables/repeated_id.csv", {"p": 1, "columns": {"id": "none"}}, 22.24),
        ("refused-tables/blank_coords.csv", {"p": 1, "skip_bad_rows": True}, 22.24),
    ],
)
def test_files_from_other_programs(cases, file, options, value):
    instance = mccp.read(cases / file, **{"p": 2} | options)
    assert round(mccp.solve(instance, "exact").objective, 2) == value
