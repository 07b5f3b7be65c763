"""However one instance is laid out, it is read as that instance or refused with an option."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

# The header of the ids in their own table, and in the table of distances.
TELLING = {
    "client": [("id", "client_id"), ("customer_id",) * 2, ("ID_Call",) * 2, ("id", "customer"),
               ("Parcel",) * 2, ("OBJECTID", "ClientOID")],
    "site": [("id", "site_id"), ("ID_Station",) * 2, ("code", "depot"), ("Hub",) * 2,
             ("station_no", "station")],
}  # fmt: skip
MUTE = {"client": [("id", "a"), ("nr", "p"), ("who", "k1")], "site": [("id", "b"), ("where", "k2")]}


def places(rng, count, header, **columns):
    """Ids that are a shuffle of 1 to n, in shuffled rows, and decoys that could pass for them."""
    ids = rng.permutation(count) + 1
    frame = pd.DataFrame({header: ids, **columns})
    decoys = {"rank": rng.permutation(count) + 1, "order": rng.permutation(count) + 1}
    decoys |= {"OBJECTID": np.arange(count) + 1, "index": np.arange(count)}
    for name, values in decoys.items():
        if rng.random() < 0.3 and name != header:
            frame.insert(rng.integers(frame.shape[1] + 1), name, values)
    return ids, frame.iloc[rng.permutation(count)]


def long_table(rng, matrix, ends, value):
    (client, clients), (site, sites) = ends
    i, j = np.indices(matrix.shape).reshape(2, -1)
    frame = pd.DataFrame({client: clients[i], site: sites[j], value: matrix[i, j]})
    if rng.random() < 0.5:
        name = rng.choice(["DestinationRank", "rank", "nth"])
        frame[name] = matrix.argsort(axis=1).argsort(axis=1)[i, j] + 1
    if rng.random() < 0.4 and (name := rng.choice(["OBJECTID", "id", "index"])) not in frame:
        frame[name] = np.arange(len(i)) + 1
    return frame.iloc[rng.permutation(len(i)), rng.permutation(frame.shape[1])]


def wide_table(rng, matrix, ends, has_corner, is_turned):
    if is_turned:
        matrix, ends = matrix.T, ends[::-1]
    frame = pd.DataFrame(matrix, ends[0][1], ends[1][1])
    frame = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]
    return frame.rename_axis(ends[0][0]) if has_corner else frame


def saved(rng, frame, path, needs_index=False):
    """As a frame, as a file, or as the frame that pandas reads from that file."""
    way = rng.integers(3)
    if way == 0:
        return frame
    frame.to_csv(path, index=needs_index or rng.random() < 0.2)
    return path if way == 1 else pd.read_csv(path, index_col=0 if needs_index else None)


def layout(rng, folder, is_telling):
    n = int(rng.integers(3, 9))
    m = n if rng.random() < 0.3 else int(rng.integers(2, 9))
    matrix = rng.permutation(n * m).reshape(n, m) + 10.5
    headers = TELLING if is_telling else MUTE
    (own, client), (site_own, site) = (rng.choice(headers[k]) for k in ("client", "site"))
    client_ids, clients = places(rng, n, own, demand=np.arange(n) + 100)
    site_ids, sites = places(rng, m, site_own, capacity=np.arange(m) + 1000)
    ends = (client, client_ids), (site, site_ids)
    is_turned = rng.random() < 0.5
    if is_wide := rng.random() < 0.4:
        table = wide_table(rng, matrix, ends, is_telling or rng.random() < 0.5, is_turned)
        # The ids along a header have no name there, so only their own table's can tell.
        is_telling &= (own if is_turned else site_own) not in ("Parcel", "Hub", "OBJECTID")
    else:
        table = long_table(rng, matrix, ends, "minutes" if is_telling else rng.choice(["t", "km"]))
    return (
        matrix,
        is_telling,
        {
            "source": saved(rng, clients, folder / "a.csv"),
            "sites": saved(rng, sites, folder / "b.csv"),
            "distances": saved(rng, table, folder / "c.csv", is_wide),
        },
    )


@pytest.mark.no_cover  # tracing thousands of reads is slow
def test_no_layout_gives_another_instance(request, tmp_path):
    tally = Counter()
    for seed in range(request.config.getoption("layouts")):
        matrix, is_telling, tables = layout(np.random.default_rng(seed), tmp_path, seed % 3 > 0)
        try:
            instance = mccp.read(**tables, p=1)
        except mccp.InputError as error:
            assert re.search(r"--column \w+=", str(error)), (seed, error)
            tally[is_telling, "refused"] += 1
            continue
        # Demands and capacities tell who is who, whatever the ids are taken to be.
        clients, sites = instance.demand[:, 0].argsort(), instance.capacity[:, 0].argsort()
        assert (instance.costs(clients[:, None], sites[None]) == matrix).all(), seed
        tally[is_telling, "read"] += 1
    print(dict(tally))
    assert tally[True, "read"] >= 9 * tally[True, "refused"]
    assert tally[False, "read"] and tally[False, "refused"]
