"""Pictures and pages: what they show, and that nothing covers anything else."""

import itertools
import warnings

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Annotation, Text
from running import solve
from towns import HOSTILE, blocks, shops

import mccp
from mccp.report.drawing import draw_zones, still_map
from mccp.report.drawing.tiles import base_map

pytestmark = pytest.mark.usefixtures("in_flags")


def picture(monkeypatch, tmp_path, instance):
    figures = []
    monkeypatch.setattr(still_map, "save", lambda figure, _: figures.append(figure))
    draw_zones(tmp_path / "map.png", instance, solve(instance, "greedy"))
    FigureCanvasAgg(figures[0]).draw()
    return figures[0]


@pytest.mark.parametrize("p", [7, 50])
def test_labels_do_not_overlap_and_no_text_is_cut_off(monkeypatch, tmp_path, p):
    frame = shops(200)
    frame.loc[::2, "name"] = "$a_{$ " + "long " * 20
    figure = picture(monkeypatch, tmp_path, mccp.read(frame, p=p))
    texts = [*figure.axes[0].texts, *figure.texts, *figure.legends[0].get_texts()]
    boxes = [Text.get_window_extent(text) for text in texts]
    assert sum(isinstance(text, Annotation) for text in texts) >= 0.7 * p
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


@pytest.mark.parametrize("crs", [25832, 4326, 3857])
def test_the_scale_bar_is_true_in_any_system(monkeypatch, tmp_path, crs):
    axes = picture(monkeypatch, tmp_path, mccp.read(blocks(12, 3).to_crs(crs), p=2)).axes[0]
    kilometres, unit = axes.texts[0].get_text().split()
    left, right = axes.lines[0].get_xdata()
    # The 12 km of blocks fill the map but for its margins.
    assert unit == "km" and 1.1 * 12 * (right - left) == pytest.approx(float(kilometres), 0.01)


def test_the_page_keeps_text_as_text_and_takes_any_base_map(tmp_path):
    frame, path = blocks(3, 2), tmp_path / "map.html"
    frame.loc[:4, "id"], frame[HOSTILE[1]] = HOSTILE, HOSTILE[1]
    result = solve(instance := mccp.read(frame, p=6))
    for tiles, shown in (None, "BKG"), ("http://127.0.0.1:1/{z}/{x}/{y}.png", "127.0.0.1:1"):
        with warnings.catch_warnings(action="error"):
            draw_zones(path, instance, result, tiles)
        page = path.read_text(encoding="utf-8")
        assert shown in page and "<img src=x" not in page and page.count('<tr tabindex="0">') == 6
    draw_zones(path, instance, result, "none")
    assert "geodatenzentrum" not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "tiles", ["osm", "javascript:alert(1)//{z}/{x}/{y}", "https://a.example/{z}"]
)
def test_a_base_map_must_be_an_address_of_tiles(tiles):
    with pytest.raises(mccp.InputError, match="--tiles"):
        base_map(tiles)
