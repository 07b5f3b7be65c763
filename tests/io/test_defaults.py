"""With no option, a file gives the right plan, or a stop that names the option for each reading."""

import datetime
import warnings

import openpyxl
import pandas as pd
import pytest
from running import QUICK, solve

import mccp
from mccp.io.dataset import dataset_of

pytestmark = pytest.mark.usefixtures("in_flags")

PAIR = "id,x,y,demand\nu,0,0,30\nv,2,0,30\n"
ROW = "id,x,y\nu,0,0\nv,2,0\nw,20,0\nz,22,0\n"


@pytest.fixture
def read(write):
    """Read texts as the files of their roles."""

    def read_texts(clients, **options):
        for role in options.keys() & {"sites", "distances", "adjacency"}:
            if isinstance(options[role], str):
                options[role] = write(f"{role}.csv", options[role])
        return mccp.read(write("clients.csv", clients), **options)

    return read_texts


def cost(instance):
    result = solve(instance, "exact")
    assert result.status == "optimal"
    return pytest.approx(result.objective, abs=1e-6)


def stops(*options):
    return pytest.raises(mccp.InputError, match="(?s)" + ".*".join(options))


def test_a_clean_file_raises_no_warning_and_an_assumption_does(read):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not read(PAIR, sites="id,x,y,capacity\nS,1,0,99\n", p=1).notes
        assert not read(ROW, p=2).notes
    with pytest.warns(mccp.InputWarning, match="^sites.csv: --capacity replaces"):
        instance = read(PAIR, sites="id,x,y,capacity\nS,1,0,9\n", capacity=99)
    assert solve(instance).notes == instance.notes
    with pytest.warns(mccp.InputWarning, match="no budget"):
        mccp.Instance(points=[[0, 0]], p=1, price=3)


@pytest.mark.parametrize("header", ["opening_cost", "Fixed cost (EUR)"])
def test_a_column_of_opening_costs_counts(read, header):
    sites = f"id,x,y,capacity,{header}\nDear,1,0,99,500\nCheap,4,0,99,7\n"
    assert cost(read(PAIR, sites=sites)) == 13
    assert cost(read(PAIR, sites=sites, opening_cost=1)) == 3
    assert cost(read(PAIR, sites=sites.replace("500", ""), opening_cost=20)) == 13
    assert cost(read(PAIR, sites=sites.replace("500", '"$1,500.00"').replace("7", "$7"))) == 13


def test_a_rent_is_a_question_unless_only_the_distance_is_asked_for(read, cli):
    sites = "id,x,y,capacity,Rent\nDear,1,0,99,500\nCheap,4,0,99,7\n"
    for options in {}, {"p": 1, "distance_cost": 2, "columns": {"weight": "demand"}}:
        with stops("opening_cost=Rent", "opening_cost=none"):
            read(PAIR, sites=sites, **options)
    assert cost(read(PAIR, sites=sites, columns={"opening_cost": "none"})) == 2
    shown = cli("solve", "clients.csv", "--sites", "sites.csv", "-p", 1, *QUICK)
    assert "'Rent' are not counted" in shown.partition("answer")[2].splitlines()[1]


def test_a_price_counts_under_a_budget(read):
    sites = "id,x,y,opening_cost,price\nNear,1,0,0,50\nFar,4,0,0,5\n"
    assert cost(read(PAIR, sites=sites, budget=10)) == 6


@pytest.mark.parametrize(
    ("headers", "cells", "least"),
    [
        ("together", ["K", "", "k ", ""], 20),
        ("apart", ["K", "K", "", ""], 20),
        ("current,pinned", ["w,yes", "v,", "w,", "w,no"], 22),
        *(("together", [blank, "K", blank, "L"], 4) for blank in ("n/a", "-", "NULL", "?", "0")),
        ("together", ["0", "1", "0", "1"], 40),
    ],
)
def test_the_columns_of_rules_bind_and_words_for_nothing_do_not(read, headers, cells, least):
    rows = map(",".join, zip(ROW.split(), [headers, *cells], strict=True))
    assert cost(read("\n".join(rows), p=2)) == least


def test_a_label_that_may_mean_nothing_is_a_question(read):
    for cells in ["0", "0", "0", "1"], ["NA", "NA", "EU", "EU"]:
        with stops("could bind", "together=none"):
            read("\n".join(map(",".join, zip(ROW.split(), ["together", *cells], strict=True))), p=2)


def test_rows_in_one_place_with_one_location_are_its_sizes(read):
    sizes = "id,x,y,capacity,location\nS,1,0,30,A\nM,1,0,30,A\nFar,5,0,30,B\n"
    assert cost(read(PAIR, sites=sizes, p=2)) == 4
    assert cost(read(PAIR, sites=sizes.replace("M,1,0", "M,2,0"), p=2)) == 1


def test_a_capacity_is_found_under_a_longer_header(read):
    sites = "Plant ID,x,y,Weekly Capacity \nP,0,0,1\nQ,30,0,3\n"
    assert cost(read(ROW, sites=sites, all_sites=True)) == 46
    with stops("line 4: 'Weekly Capacity' is 'ca. 3'"):
        read(ROW, sites=sites + "R,40,0,ca. 3\n", all_sites=True)
    with stops("capacity=Tank capacity", "capacity=none"):
        read("id,x,y,Tank capacity\nu,0,0,5\n", p=1)
    with stops("capacity=Seats", "capacity=none"):
        read(PAIR, sites="id,x,y,Seats\nSmall,1,0,50\nNew,9,0,90\n", p=1)


def test_a_capacity_that_cannot_bind_beside_unused_numbers_is_a_question(read):
    clients, sites = PAIR.replace("demand", "Elever"), "id,x,y,Max capacity\nS,1,0,50\nN,9,0,90\n"
    with stops("demand=Elever", "demand=none"):
        read(clients, sites=sites, p=1)
    assert cost(read(clients, sites=sites, p=1, columns={"demand": "Elever"})) == 16
    assert cost(read(clients, sites=sites, p=1, columns={"demand": "none"})) == 2
    assert cost(read(PAIR.replace("demand", "Zip code"), sites=sites, p=1)) == 2
    with stops("demand=people"):
        read(PAIR.replace("demand", "people"), p=1, max_distance=1, goal="coverage")


def test_the_option_fills_the_blanks_of_a_capacity(read):
    assert cost(read(PAIR, sites="id,x,y,capacity\nS,1,0,50\nN,9,0,\n", capacity=90)) == 16


def test_money_for_a_distance_needs_to_know_the_weight(read):
    clients = "id,x,y,demand\nTown,0,0,500\nA,50,0,1\nB,52,0,1\n"
    with stops("weight=demand", "weight=none"):
        read(clients, p=1, distance_cost=0.5)
    assert cost(read(clients, p=1, distance_cost=0.5, columns={"weight": "demand"})) == 51
    assert cost(read(clients, p=1, distance_cost=0.5, columns={"weight": "none"})) == 26
    with stops("weight=weight", "weight=none"):
        read("id,x,y,demand,weight\nu,0,0,1,9\n", p=1)


def test_coverage_needs_something_that_limits_it(read):
    for options in {"p": 1, "goal": "coverage"}, {"cover": 0.5, "opening_cost": 1}:
        with stops("--max-distance", "--capacity"):
            read(PAIR, **options)
    assert solve(read(PAIR, p=1, goal="coverage", capacity=30)).goal_value == 30


def test_a_lost_geocode_in_a_projection_is_a_bad_row_and_a_made_up_origin_is_not(read):
    with stops("line 4: it lies at 0, 0"):
        read("x,y\n500000,5200000\n500100,5200100\n0,0\n", p=1)
    assert read("lat,lon\n0,0\n0,10\n10,0\n10,10\n", p=1).n_clients == 4


def test_crs_none_is_a_plane_in_every_interface(read, write):
    path = write("grid.csv", "lat,lon\n300,0\n300,400\n")
    assert cost(mccp.read(path, p=1, crs="none")) == 400
    assert cost(mccp.Instance(points=[[0, 0], [0, 4]], p=1, crs="none")) == 4
    study = {"base": {"clients": path, "p": 1, "crs": "none"}, "max_iterations": 50}
    assert mccp.compare(study, workers=1).results["Base"].objective == 400


@pytest.mark.parametrize(
    "labels", [["1", "1", "1", "2", "2", "2"], ["West", "West", "West", "East", "East", "East"]]
)
def test_labels_that_are_no_centres_name_zones(labels):
    bricks = pd.DataFrame({"x": [0, 1, 3, 30, 31, 33], "y": 0, "area": labels})
    options = {"columns": {"current": "area"}, "move_cost": 1}
    assert mccp.read(bricks, **options).current.tolist() == [1, 1, 1, 4, 4, 4]
    offices = mccp.read(bricks.assign(required=[1, 0, 0, 0, 0, 0]), **options)
    assert offices.current.tolist() == [0, 0, 0, 4, 4, 4]
    assert solve(offices).details["today"] == {"objective": 7, "violations": [], "moved": 0}
    centres = mccp.read(bricks.assign(area=[3, 3, 3, 4, 4, 4]), **options)
    assert centres.current.tolist() == [2, 2, 2, 3, 3, 3]


def test_a_site_is_required_by_its_id_and_not_by_its_row(read):
    for sites in "ORIG_ID,x,y\n0,0,0\n1,2,0\n", "hall,ORIG_ID,x,y\nA,0,0,0\nB,1,2,0\n":
        assert read(ROW, sites=sites, p=1, required=["1"]).required.tolist() == [False, True]
        with stops("unknown site '2'"):
            read(ROW, sites=sites, p=1, required=["2"])


def test_a_header_that_fits_two_spellings_of_one_name_is_read(read):
    assert cost(read(ROW.replace("x,y", "x-coord,y-coord"), p=2)) == 4


def test_lanes_between_the_same_places_need_a_direction(read):
    places = "Land\nA\nB\nC\n"
    wide, long = "EUR/t,A,B,C\nA,0,1,1\nB,7,0,5\nC,7,2,0\n", "from,to,cost\n"
    long += "".join(
        f"{row[0]},{to},{value}\n"
        for row in (line.split(",") for line in wide.split()[1:])
        for to, value in zip("ABC", row[1:], strict=True)
    )
    for table, back in (wide, "columns"), (long, "to"):
        with stops("two ways", f"from={back}"):
            read(places, sites=places, distances=table, p=1)
        assert cost(read(places, sites=places, distances=table, p=1, columns={"from": back})) == 2


LONG = "client,site,km,drive (min)\nu,S,1,9\nv,S,2,8\nu,T,5,3\nv,T,6,4\n"


def test_two_measures_are_a_question(read):
    with stops("distance=km", r"distance=drive \(min\)"):
        read(PAIR, sites="id\nS\nT\n", distances=LONG, p=1)
    chosen = read(PAIR, sites="id\nS\nT\n", distances=LONG, p=1, columns={"distance": "drive"})
    assert cost(chosen) == 7


def test_a_misspelt_id_in_the_distances_forbids_no_pair(read):
    table = "client,site,km\nu,S,1\nv,S,2\nu,T,5\nv,T,6\nu,U,7\nv,U,8\n"
    for wrong in table.replace(",S,", ",Ss,"), table.replace("v,S", "v,Ss"):
        with stops("that no client or site has"):
            read(PAIR, sites="id\nS\nT\nU\n", distances=wrong, p=1)


def test_a_misspelt_neighbour_is_refused(read):
    with stops("line 3", "--skip-bad-rows"):
        read(ROW, adjacency="from,to\nu,v\nv,ww\nw,z\n", p=2)


def test_of_several_rates_the_cheapest_counts(read):
    rates = "order,plant,carrier,cost\nu,S,a,8\nu,S,b,2\nu,T,a,5\nv,S,a,9\nv,T,b,3\n"
    assert cost(read(PAIR, sites="id\nS\nT\n", distances=rates, all_sites=True)) == 5


def test_durations_are_minutes(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["", "u", "v"])
    book.active.append(["u", datetime.time(0), datetime.timedelta(hours=25)])
    book.active.append(["v", datetime.time(0, 20, 30), datetime.time(0)])
    book.save(tmp_path / "times.xlsx")
    for table in tmp_path / "times.xlsx", ",u,v\nu,0:00:00,25:00:00\nv,0:20:30,0:00:00\n":
        instance = read(PAIR, distances=table, p=1)
        assert (cost(instance), dataset_of(instance).distance_unit) == (20.5, "min")
        assert instance.distances.between(0, 1) == 1500


@pytest.mark.parametrize(
    "twice",
    [
        ("--sites", "a.csv", "--sites", "b.csv"), ("-p", 1, "-p", 2), ("--seed=1", "--seed=2"),
        ("--column", "weight=x", "--column", "weight=y"), ("--capacity", "a=1,a=2"),
        ("--param", "prove=true", "--param", "prove=false"),
    ],
)  # fmt: skip
def test_nothing_may_be_given_twice(cli, write, twice):
    assert "twice" in cli("solve", write("c.csv", PAIR), *twice, code=2)


@pytest.mark.filterwarnings("error::mccp.InputWarning")
def test_the_instances_that_a_solve_makes_for_itself_raise_no_warning():
    points = [[0, 0], [1, 0], [2, 0], [9, 0]]
    centred = mccp.Instance(problem="cccp", points=points, p=2)
    assert mccp.solve(centred, "milp", max_iterations=5).objective == pytest.approx(2)
    chain = [(0, 1), (1, 2), (2, 3)]
    uneven = mccp.Instance(points=points, p=2, demand=[3, 3, 1, 1], capacity=4, adjacency=chain)
    assert mccp.solve(uneven, max_iterations=200).assignment is None
