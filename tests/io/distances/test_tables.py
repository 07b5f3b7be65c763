"""Tables of distances join by id."""

import math

import numpy as np
import pytest
from samples import DISTANCES

import mccp


@pytest.mark.parametrize("way", [*DISTANCES, "npy"])
def test_distances_join_by_id_and_a_missing_pair_is_forbidden(write, tmp_path, way):
    expected = [[1.5, math.inf], [3, 4]]
    np.save(path := tmp_path / "d.npy", expected)
    path = write("d.csv", DISTANCES[way]) if way in DISTANCES else path
    instance = mccp.read(
        write("c.csv", "id,demand\n01,1\n02,1\n"),
        sites=write("s.csv", "id\ns\nt\n"),
        distances=path,
        p=1,
    )
    assert instance.distances.between(np.arange(2)[:, None], np.arange(2)).tolist() == expected


def test_faulty_distances_are_refused(write, tmp_path):
    files = {
        "source": write("c.csv", "id,demand\n01,1\n02,1\n"),
        "sites": write("s.csv", "id\ns\n"),
        "p": 1,
    }
    np.save(tmp_path / "objects.npy", np.array([[{}], [{}]]))
    np.save(tmp_path / "shape.npy", np.ones((3, 3)))
    for distances, message in [
        (write("a.csv", "from,to,km\n01,s,1\n2,s,3\n"), "no distance for client 02"),
        (tmp_path / "objects.npy", "no plain numbers"),
        (tmp_path / "shape.npy", r"shape \(3, 3\), for 2 clients and 1 sites"),
    ]:
        with pytest.raises(mccp.InputError, match=message):
            mccp.read(distances=distances, **files)
