"""Edits, solves and the stored project, without a browser."""

import io
import itertools
import json
import shlex
import shutil
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from running import ROOT, solve
from studies import CLIENTS, SITES
from towns import HOSTILE, as_layer, blocks, shops

import mccp
from mccp.app.handing_on import question_of
from mccp.app.library import stored_upload
from mccp.app.project import Project, State
from mccp.app.trouble import hopeless_clients, troubled_centres, troubled_clients
from mccp.app.workspace import Workspace
from mccp.io.new_sites import with_new_sites
from mccp.models.evaluation import scored
from mccp.problem.edits import NewSite, system_of
from mccp.report.case import Case

LINE = pd.DataFrame({"id": list("abcdef"), "x": [0, 1, 2, 10, 11, 12], "y": 0})


class Jobs(list):
    """In place of the worker's process."""

    submit = list.append

    def stop(self):
        pass


def workspace_of(home, options, **frames):
    project = Project.new(home, "test")
    contents = {role: {f"{role}.csv": f.to_csv(index=False).encode()} for role, f in frames.items()}
    project.state = State({r: project.add_files(c)[0] for r, c in contents.items()}, options)
    return Workspace(project, Jobs())


def solved(workspace, improve=False):
    workspace.start(60, improve)
    while workspace.solve is not None:
        job = workspace._worker.pop()
        workspace.follow([("result", solve(job.instance, "exact", warm_start=job.start))])
    return workspace.step.assignment


def edited(workspace, name, *arguments):
    workspace.edit(getattr(workspace.step.draft(), name)(*arguments))
    return workspace.step.assignment.tolist()


def test_closing_and_opening_move_clients_and_the_number_of_centres_follows(tmp_path):
    workspace = workspace_of(tmp_path, {"p": 2}, clients=LINE)
    assert solved(workspace).tolist() == [1, 1, 1, 4, 4, 4]
    edited(workspace, "with_locks", np.array([2]), True)
    assert edited(workspace, "moved", np.array([0, 1, 2]), 4) == [4, 1, 1, 4, 4, 4]
    assert edited(workspace, "opened", 0) == [0, 1, 1, 4, 4, 4]
    assert edited(workspace, "closed", 1) == [0, 0, 0, 4, 4, 4]
    assert workspace.step.state.options == {"p": 2, "required": ["a"], "forbidden": ["b"]}
    assert not len(workspace.step.locked) and not workspace.step.case.violations
    workspace.undo()
    assert workspace.step.state.options["p"] == 3 and workspace.step.locked.tolist() == [2]


def test_another_size_takes_over_the_clients_of_its_location(tmp_path):
    sites = pd.DataFrame({"id": list("SLE"), "x": [1, 1, 11], "y": 0, "town": list("wwe")})
    options = {"p": 2, "required": ["S"], "columns": {"location": "town"}}
    workspace = workspace_of(tmp_path, options, clients=LINE, sites=sites)
    solved(workspace)
    assert edited(workspace, "opened", 1) == [1, 1, 1, 2, 2, 2]
    assert not workspace.step.case.violations


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_improving_keeps_the_locks_moves_few_and_claims_only_a_bound_for_all_plans(
    tmp_path, problem
):
    options = {"capacity": 7, "problem": problem}
    workspace = workspace_of(tmp_path, options, clients=CLIENTS[:18])
    best = solved(workspace)
    optimum = workspace.step.case.result.objective
    row = next(i for i in range(18) if i not in best)
    far = next(j for j in best if j != best[row])
    edited(workspace, "moved", np.array([row]), far)
    edited(workspace, "with_locks", np.array([row]), True)
    improved, result = solved(workspace, improve=True), workspace.step.case.result
    assert improved[row] == far and (improved != best).sum() <= 3
    assert result.status == "feasible" and result.lower_bound <= optimum < result.objective


def test_locks_that_no_plan_keeps_leave_the_edits_as_they_are(tmp_path):
    workspace = workspace_of(tmp_path, {"p": 2, "capacity": 3}, clients=LINE)
    solved(workspace)
    mine = edited(workspace, "moved", np.array([3]), 1)
    edited(workspace, "with_locks", np.arange(4), True)
    assert solved(workspace, improve=True).tolist() == mine
    assert "No plan can keep the locks" in workspace.notice


def test_a_plan_follows_its_clients_into_another_file(tmp_path):
    workspace = workspace_of(tmp_path, {"p": 2}, clients=LINE)
    solved(workspace)
    edited(workspace, "with_locks", np.array([5]), True)
    other = LINE[::-1].assign(id=list("fedcbz")).to_csv(index=False).encode()
    workspace.change({}, {"clients": workspace.project.add_files({"new.csv": other})[0]})
    assert workspace.step.assignment.tolist() == [1, 1, 1, 4, 4, -1]
    assert workspace.step.locked.tolist() == [0]


@pytest.mark.parametrize("crs", [None, 4326, 25832])
def test_a_new_site_lies_where_it_was_put_and_the_others_stay(tmp_path, crs):
    clients, sites = shops(), shops(3, seed=1).assign(id=HOSTILE[:3], capacity=30)
    if crs:
        clients, sites = (as_layer(frame).to_crs(crs) for frame in (clients, sites))
    old = mccp.read(clients, sites=sites, p=2)
    place = old.site_points.mean(axis=0)
    new = with_new_sites(old, [NewSite("@new", tuple(place), system_of(old), {"capacity": None})])
    assert [new.site_id(j) for j in range(4)] == [*HOSTILE[:3], "@new"]
    np.testing.assert_allclose(new.site_points, [*old.site_points, place], rtol=1e-12)
    assert new.capacity[:, 0].tolist() == [30, 30, 30, np.inf]


def with_a_depot(tmp_path, **frames):
    sites = pd.DataFrame({"id": ["west"], "x": 0, "y": 0, "capacity": 6, "opening_cost": 1})
    workspace = workspace_of(tmp_path, {"crs": "none"}, clients=LINE, sites=sites, **frames)
    solved(workspace)
    workspace.add_site("east", np.array([11.0, 0.0]), {"capacity": 3.0, "opening_cost": 2.0})
    return workspace


def test_a_new_site_is_an_edit_that_is_stored_undone_and_handed_on(tmp_path):
    workspace = with_a_depot(tmp_path / "home")
    project, instance = workspace.project, workspace.step.reading.instance
    assert workspace.step.assignment.tolist() == [0, 0, 0, 1, 1, 1]
    assert instance.required.tolist() == [False, True] and instance.opening_cost.tolist() == [1, 2]
    assert len(list(project.folder.glob("files/*/*"))) == 2
    question = question_of(project, workspace.step)
    for name, content in question.contents.items():
        (tmp_path / name).write_bytes(content)
    files = {role: tmp_path / name for role, name in question.files.items()}
    again = mccp.read(files.pop("clients"), **files, **question.options)
    assert again.fingerprint() == instance.fingerprint()
    mccp.save_report(tmp_path / "plan.xlsx", instance, workspace.step.assignment)
    assert pd.read_excel(tmp_path / "plan.xlsx", "centres")["centre"].tolist() == ["west", "east"]
    project.close()
    reopened = Workspace(Project.open(project.folder), Jobs())
    assert reopened.step.reading.instance.fingerprint() == instance.fingerprint()
    workspace.undo()
    assert workspace.step.reading.instance.n_sites == 1


def test_a_new_site_is_reached_by_the_roads(tmp_path):
    ends = LINE["x"].tolist()
    graph = nx.Graph()
    graph.add_nodes_from((x, {"x": float(x), "y": 0.0}) for x in ends)
    graph.add_edges_from((a, b, {"length": 1.25 * (b - a)}) for a, b in itertools.pairwise(ends))
    sites = pd.DataFrame({"id": ["west"], "x": 0, "y": 0})
    old = mccp.read(LINE, sites=sites, roads=graph, p=1, crs="none")
    new = with_new_sites(old, [NewSite("east", (11.0, 0.0), "none", {})])
    assert new.costs(np.arange(6), np.array(1)).tolist() == [1.25 * abs(x - 11) for x in ends]


def test_a_new_site_is_left_out_with_a_note_once_its_place_means_something_else(tmp_path):
    workspace = with_a_depot(tmp_path)
    workspace.change({"crs": "EPSG:4326"})
    instance = workspace.step.reading.instance
    assert instance.n_sites == 1 and "east is left out" in instance.notes[-1]
    assert "east" not in question_of(workspace.project, workspace.step).command
    workspace.change({"crs": "none"})
    assert workspace.step.reading.instance.site_id(1) == "east"


def test_the_map_marks_what_breaks_each_rule():
    points = LINE[["x", "y"]].to_numpy()
    instance = mccp.Instance(
        points=points, site_points=points[[1, 4]], p=2, capacity=[2, 4], max_distance=8.5,
        links=[(4, 5, "apart")],
    )  # fmt: skip
    case = Case("", instance, scored(instance, np.array([0, 0, 0, 0, 1, 1])))
    assert np.flatnonzero(troubled_clients(case)).tolist() == [3, 4, 5]
    assert troubled_centres(case).tolist() == [True, False]
    far = instance.replace(forbidden=[1], demand=[3, 1, 1, 1, 1, 1])
    assert np.flatnonzero(hopeless_clients(far)).tolist() == [0, 3, 4, 5]


@pytest.mark.parametrize(
    "name", ["../../up.csv", "..\\up.csv", "/top.csv", "..", "nul.csv", "a" * 999]
)
def test_an_upload_stays_in_its_project_whatever_its_name(tmp_path, name):
    project = Project.new(tmp_path / "home", name)
    path = project.path_of(project.add_files({name: b"x"})[0]).resolve()
    assert path.read_bytes() == b"x" and path.parents[3] == tmp_path / "home"


def test_a_project_opens_once_and_names_no_file_outside_itself(tmp_path):
    project = workspace_of(tmp_path, {"p": 2}, clients=LINE, sites=SITES).project
    project.save()
    with pytest.raises(mccp.InputError, match="open in another"):
        Project.open(project.folder)
    project.close()
    content = json.loads((manifest := project.folder / "project.json").read_text())
    for change in {"files": {"clients": "../c.csv"}}, {"options": {"sites": "c.csv"}}:
        manifest.write_text(json.dumps(content | {"state": content["state"] | change}))
        with pytest.raises(mccp.InputError, match="is damaged"):
            Project.open(project.folder)
    manifest.write_text(json.dumps(content | {"format_version": 99}))
    with pytest.raises(mccp.InputError, match="Upgrade"):
        Project.open(project.folder)


def test_a_project_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/project-1", tmp_path / "p")
    workspace = Workspace(Project.open(folder), Jobs())
    step, (kept,) = workspace.step, workspace.kept_cases()
    assert (step.assignment.tolist(), step.locked.tolist()) == ([4, 1, 1, 4, 4, 4], [0])
    assert (step.case.cost, step.case.result.lower_bound) == (14, 4)
    assert (kept.name, kept.result.status, kept.cost) == ("Best", "optimal", 4)


def test_a_project_of_the_last_release_keeps_its_reading_its_plans_and_its_locks(tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/111528d/project", tmp_path / "p")
    for _ in range(2):  # as it was stored, and as it is then saved
        workspace = Workspace(project := Project.open(folder), Jobs())
        step, cases = workspace.step, workspace.kept_cases()
        assert (step.assignment.tolist(), step.locked.tolist()) == ([0, 0, 0, 4, 4, 4], [2])
        assert [case.cost for case in cases] == pytest.approx([0.07300563, 0.08064495])
        assert not step.case.violations and step.reading.instance.required[0]
        assert cases[0].result.status == "optimal"
        project.save()
        project.close()


def test_free_centres_whose_numbers_have_gaps_open_with_their_bound(tmp_path):
    workspace = workspace_of(tmp_path, {"p": 2, "problem": "cccp"}, clients=LINE)
    solved(workspace)
    edited(workspace, "with_locks", np.array([0]), True)
    workspace.start(60)
    workspace.follow([("plan", np.array([1, 1, 1, 5, 5, 5]))])
    workspace.abandon()
    workspace.project.close()
    step = Workspace(Project.open(workspace.project.folder), Jobs()).step
    assert (step.assignment.tolist(), step.case.result.status) == ([1, 1, 1, 0, 0, 0], "optimal")


def test_with_locks_a_solve_starts_from_the_map_and_a_stop_keeps_the_better_plan(tmp_path):
    workspace = workspace_of(tmp_path, {"p": 2}, clients=LINE)
    best = solved(workspace).tolist()
    edited(workspace, "with_locks", np.array([0]), True)
    workspace.start(60)
    assert workspace._worker.pop().start.tolist() == best
    workspace.follow([("plan", np.array([1, 1, 1, 1, 1, 5]))])
    workspace.abandon()
    assert workspace.step.assignment.tolist() == best


def replace_clients(workspace, frame):
    content = {"new.csv": frame.to_csv(index=False).encode()}
    workspace.change({}, {"clients": stored_upload(workspace.project, content)})


@pytest.mark.parametrize("ids", [{}, {"id": range(1, 7)}])
def test_without_ids_the_locks_follow_the_places_into_another_file(tmp_path, ids):
    places = LINE[["x", "y"]]
    workspace = workspace_of(tmp_path, {"p": 2, "required": ["2"]}, clients=places.assign(**ids))
    solved(workspace)
    edited(workspace, "with_locks", np.array([0, 5]), True)
    replace_clients(workspace, places[:0:-1].rename(columns={"x": "along"}))
    workspace.change({"columns": {"x": "along"}})
    step = workspace.step
    assert (step.assignment.tolist(), step.locked.tolist()) == ([1, 1, 1, 4, 4], [0])
    assert step.state.options["required"] == ["5"] and "1 lock had to go" in workspace.notice
    replace_clients(workspace, pd.DataFrame({"along": range(50, 56), "y": 0}))
    assert workspace.step.assignment is None and not len(workspace.step.locked)


WAYS = pd.DataFrame(
    [(a, b, ord(a) % 5 + ord(b) % 3) for a in "abcdef" for b in "SL"], columns=["from", "to", "min"]
)
TWO_SITES = pd.DataFrame({"id": list("SL"), "x": [1, 11], "y": 0, "Max capacity": [4, None]})


@pytest.mark.parametrize(
    ("options", "files"),
    [
        ({"p": 2, "decimal": ","}, {"clients": LINE[["x", "y"]].assign(demand="1,5")}),
        ({"capacity": 9, "scale_demand": 2}, {"clients": LINE, "sites": TWO_SITES}),
        (
            {"p": 2, "capacity": 9},
            {"clients": LINE, "sites": TWO_SITES, "distances": WAYS},
        ),
        (
            {"p": 2, "move_cost": 1, "columns": {"current": "zone", "apart": "rival"}},
            {
                "clients": LINE.assign(zone=list("WWWEEE"), rival=list("k-k---")),
                "links": pd.DataFrame({"from": ["a"], "to": ["b"], "kind": ["together"]}),
            },
        ),
        ({"p": 2, "contiguous": True, "balance": 0.5}, {"clients": blocks()}),
        ({"p": 2, "contiguous": True}, {"clients": blocks().to_crs(4326)}),
        ({"p": 2}, {"clients": shops(), "sites": as_layer(shops(3)).to_crs(25832)}),
    ],
)  # fmt: skip
def test_the_downloaded_question_is_the_same_question(tmp_path, cli, options, files):
    project, stored = Project.new(tmp_path / "home", "test"), {}
    for role, frame in files.items():
        if "geometry" in frame:
            frame.to_file(path := tmp_path / f"my-{role}.gpkg")
        else:
            frame.to_csv(path := tmp_path / f"my-{role}.csv", index=False)
        stored[role] = stored_upload(project, {path.name: path.read_bytes()})
    project.state = State(stored, options)
    workspace = Workspace(project, Jobs())
    question = question_of(project, workspace.step)
    with zipfile.ZipFile(io.BytesIO(question.zipped())) as archive:
        archive.extractall(tmp_path)
    cli(*shlex.split(question.command)[1:], "--max-iterations", 20, "--out", "again.json")
    again = mccp.load_result(tmp_path / "again.json")
    assert again.instance_hash == workspace.step.reading.instance.fingerprint()
