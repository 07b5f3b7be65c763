"""A network's flows in each output, and back from those that can be read."""

import json

import mills
import pandas as pd
import pytest
from running import QUICK

import mccp

QUESTION = "clients.csv", *mills.FLAGS


def test_each_output_has_the_flows_and_reads_back(cli, tmp_path):
    mills.write(tmp_path)
    endings = "csv", "xlsx", "gpkg", "geojson", "json", "pdf"
    outputs = [word for ending in endings for word in ("--out", f"plan.{ending}")]
    said = cli("solve", *QUESTION, *QUICK, *outputs, "--plot", "plan.html", "--plot", "plan.svg")
    assert "South sends 5 (5% of its supply) to D1" in said and "c1: 50% from D1" in said
    flows, inbound, plants = (
        pd.read_csv(tmp_path / f"plan.{name}.csv") for name in ("flows", "inbound", "plants")
    )
    assert sorted(flows["amount"]) == [5, 5, 10] and plants["sent"].tolist() == [15, 5]
    parts = flows["outbound"], flows["handling"], inbound["inbound"], plants["production"]
    assert [part.sum() for part in parts] == pytest.approx([40, 5, 25, 2.5])
    features = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))["features"]
    roles = [each["properties"]["role"] for each in features]
    assert [roles.count(role) for role in ("flow", "inbound", "plant")] == [3, 2, 2]
    assert "Where the goods come from" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    for name in "plan.flows.csv", "plan.xlsx", "plan.gpkg", "plan.json":
        assert "objective 132.5" in cli("check", "clients.csv", name, *mills.FLAGS)
    for name in "plan.csv", "plan.geojson":
        assert "only the largest share" in cli("check", "clients.csv", name, *mills.FLAGS, code=2)


def test_a_table_of_amounts_is_scored_and_mended(cli, tmp_path):
    mills.write(tmp_path, {"plan.csv": "client,centre,amount\nc1,D1,10\nc2,D2,10\n"})
    assert "D1" in cli("check", "clients.csv", "plan.csv", *mills.FLAGS, code=1)
    assert "132.5" in cli("solve", *QUESTION, *QUICK, "--warm-start", "plan.csv")


def test_scenarios_keep_their_flows(cli, tmp_path):
    files = "".join(f'{name} = "{file}"\n' for name, file in mills.FILES.items())
    study = f'failures = true\n[base]\nclients = "clients.csv"\nsplit = true\n{files}'
    study += '[[scenario]]\nname = "Less"\nscale_demand = 0.75\n'
    mills.write(tmp_path, {"study.toml": f"format_version = 1\n{study}"})
    for _ in "solved", "stored":
        said = cli("compare", "study.toml", "--max-iterations", 2000)
        assert "a demand of 15 (75%) would go unserved" in " ".join(said.split())
    sheets = pd.read_excel(tmp_path / "runs/study/comparison.xlsx", None, engine="openpyxl")
    assert sheets["flows"]["amount"].sum() == pytest.approx(20 + 15)


def test_a_result_keeps_its_flows_when_it_is_stored(tmp_path):
    result = mccp.solve(instance := mills.read(tmp_path), threads=1)
    result.save(tmp_path / "plan.json")
    again = mccp.load_result(tmp_path / "plan.json")
    assert again.flows_frame(instance).equals(result.flows_frame(instance))
    assert again.inbound_frame(instance).equals(result.inbound_frame(instance))
