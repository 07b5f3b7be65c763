"""A data row is never taken for the header."""

import numpy as np
import pytest

import mccp
from mccp.io.dataset import dataset_of

FLAGS = "k1,50.1,8.1,Store,Y,X\nk2,50.2,8.2,Store,Y,N\nk3,51.1,9.1,Depot,N,N\n"


@pytest.mark.parametrize("title", ["", "Shops\n\n", "id,2024,Name,Store list\n"])
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("ref,latitude,longitude,kind,active,vip", {}),
        ("ref,north,east,kind,active,vip", {"lat": "north", "lon": "east"}),
        ("ref,2,1,kind,active,vip", {"lat": "2", "lon": "1"}),
    ],
)
def test_a_data_row_full_of_telling_words_is_not_the_header(write, title, header, columns):
    instance = mccp.read(write("a.csv", f"{title}{header}\n{FLAGS}"), p=1, columns=columns)
    assert instance.points.tolist() == [[8.1, 50.1], [8.2, 50.2], [9.1, 51.1]]


def test_the_header_is_found_without_numbers_and_missed_where_there_is_none(write):
    words = write("a.csv", "ref,kind,vip\nk1,Store,Y\nk2,Depot,N\n")
    assert dataset_of(mccp.read(words, distances=np.ones((2, 2)), p=1)).table.header[0] == "ref"
    with pytest.raises(mccp.InputError, match="line 1: looks like data"):
        mccp.read(write("b.csv", "k1,5\nk2,7\nk3,9\n"), distances=np.ones((2, 2)), p=1)
    bare = write("d.csv", "a,b,4\nb,a,5\n")
    instance = mccp.read(write("c.csv", "id\na\nb\n"), distances=bare, p=1)
    assert instance.distances.between([0, 1], [1, 0]).tolist() == [4, 5]
