"""Who neighbours whom, and which unit a site stands in."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from towns import blocks

import mccp

GRID = {
    frozenset((a, b)) for a, b in nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)).edges
}


def edges(instance):
    return set(map(frozenset, zip(*instance.adjacency.nonzero(), strict=True)))


@pytest.mark.parametrize("error", [0, 2])
@pytest.mark.parametrize("crs", [25832, 4326])
def test_polygons_that_share_an_edge_are_neighbours_despite_slivers(error, crs):
    layer, rng = blocks(), np.random.default_rng(0)
    layer.geometry = [
        shapely.Polygon(np.array(each.exterior.coords)[:4] + rng.uniform(-error, error, (4, 2)))
        for each in layer.geometry
    ]
    instance = mccp.read(layer.to_crs(crs), p=2, contiguous=True)
    assert edges(instance) == GRID and not any("Island" in note for note in instance.notes)


def test_an_island_is_joined_to_its_nearest_unit_with_a_note():
    layer = blocks()
    layer.loc[3, "geometry"] = shapely.box(504_500, 5_701_200, 504_900, 5_701_800)
    instance = mccp.read(layer, p=2, contiguous=True)
    assert {pair for pair in edges(instance) if 3 in pair} == {frozenset((3, 7))}
    assert "nearest unit: b3 to b7" in " ".join(instance.notes)


def test_a_table_and_graphs_are_taken_as_they_are(write):
    class Weights:  # as libpysal's, by rows
        def __init__(self):
            self.neighbors = {k: [] for k in range(12)} | {0: [5], 5: [0, 2], 2: (5,)}

    for given in (
        write("a.csv", "to;from\nb0;b5\nb2;b5\nb2;elsewhere\n"),
        write("bare.csv", "b0,b5\nb5,b2\n"),
        pd.DataFrame({"focal": ["b0", "b5"], "neighbor": ["b5", "b2"], "weight": 1}),
        nx.Graph([("b0", "b5"), ("b5", "b2")]),
        Weights(),
        [(0, 5), (2, 5)],
    ):
        instance = mccp.read(blocks(), p=2, adjacency=given, skip_bad_rows=True)
        assert edges(instance) == {frozenset((0, 5)), frozenset((2, 5))}
    assert "10 islands" in mccp.solve(instance).message
    for given in write("b.csv", "from,to\n1,2\n"), nx.path_graph(3), [(0, 12)]:
        with pytest.raises(mccp.InputError, match=r"ids|rows"):
            mccp.read(blocks(), p=2, adjacency=given)


def test_points_are_triangulated_without_diagonals_or_long_outer_edges():
    grid = np.column_stack(np.divmod(np.arange(12), 4))
    assert edges(mccp.Instance(points=grid, p=2, contiguous=True)) == GRID
    angle, rng = np.linspace(0, 5, 300), np.random.default_rng(0)
    horseshoe = np.column_stack([np.cos(angle), np.sin(angle)]) * rng.uniform(0.9, 1.1, (300, 1))
    pairs = edges(mccp.Instance(points=horseshoe, p=2, contiguous=True))
    assert max(max(pair) - min(pair) for pair in pairs) < 40


@pytest.mark.parametrize(
    "points", [[[0, 0]], [[1, 1]] * 3, [[0], [5], [2]], [[0, 0], [1, 1], [2, 2], [1, 1]]]
)
def test_any_points_are_connected(points):
    assert mccp.solve(mccp.Instance(points=points, p=1, contiguous=True)).status == "optimal"


def test_a_site_belongs_to_the_unit_with_its_id_or_else_to_the_one_it_lies_in():
    sites = pd.DataFrame(
        {"id": ["b1", "inside", "outside"], "x": [500_900, 502_010, 509_000], "y": 5_700_500}
    )
    instance = mccp.read(blocks(), sites=sites, p=2, contiguous=True)
    assert instance.site_units.tolist() == [1, 2, 3]
    numbered = mccp.read(
        blocks().drop(columns="id"), sites=sites.drop(columns="id"), p=2, contiguous=True
    )
    assert numbered.site_units.tolist() == [0, 2, 3]
