"""Each job gives the numbers of the command."""

import re
import warnings

import asperity
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::asperity.AsperityWarning")


@pytest.mark.parametrize("name", ["turned_shaft.csv", "plateau_honed.sdf", "milled_ball_end.x3p"])
def test_evaluate(command, samples, name):
    path = samples / "scans" / name
    expected = command("analyze", path, "--lambda-c", "0.25mm", "--crop", "0.02mm,9mm")["results"][0]
    for scan in (path, asperity.read_scan(path)):
        result = asperity.evaluate(scan, lambda_c=250, crop=(20, "9mm"))
        assert result.parameters == expected["parameters"]
        assert result.settings == expected["settings"]


def test_analyze(command, samples, tmp_path):
    recipe = samples / "recipe.toml"
    seen = []
    result = asperity.analyze(samples / "scans", recipe=recipe, out=tmp_path / "out",
                              progress=lambda *p: seen.append(p))
    expected = command("analyze", samples / "scans", "--recipe", recipe)
    assert [one["parameters"] for one in result.results] == [one["parameters"] for one in expected["results"]]
    assert result.passed == (expected["verdict"] == "pass")
    assert seen[-1] == (7, 7)
    ra = result.to_frame()["Ra [µm]"].dropna().tolist()
    assert ra == [one["parameters"]["Ra"] for one in expected["results"] if one["parameters"].get("Ra")]
    assert (tmp_path / "out/report.html").exists()


def test_simulate(command, samples):
    process = samples / "processes/turning.toml"
    expected = command("simulate", process, "--set", "feed_per_rev_mm=0.12")
    assert asperity.simulate(process, set={"feed_per_rev_mm": 0.12}).parameters == expected["parameters"]
    tables = {"tool": {"type": "insert", "corner_radius_mm": 0.8}, "cut": {"feed_per_rev_mm": 0.1}}
    assert asperity.simulate(tables).parameters["Pt"] == pytest.approx(800 - np.sqrt(800**2 - 50**2), rel=0.01)


def test_compare(command, samples):
    scan, process = samples / "compare/synthetic_turned.csv", samples / "compare/turning.toml"
    expected = command("compare", scan, "--process", process)["results"][0]
    result = asperity.compare(asperity.read_scan(scan), process)
    assert result.matches
    for key in ("identified", "measured", "kinematic", "budget_pct"):
        assert result.findings[key] == expected[key]
    assert asperity.compare([scan], process).results[0]["identified"] == expected["identified"]
    np.testing.assert_allclose(result.kinematic.heights + result.difference.heights, result.measured.heights, atol=1e-9)


def test_measure_wear(command, samples, tmp_path):
    earlier = samples / "scans/blasted.gsf"
    surface = asperity.read_scan(earlier).surface
    worn = surface.heights.copy()
    worn[40:80, 50:110] -= 6
    asperity.write_scan(tmp_path / "worn.x3p", asperity.Surface(worn, dx_um=surface.dx_um, dy_um=surface.dy_um))
    wear = asperity.measure_wear(tmp_path / "worn.x3p", earlier).results[0]["wear"]
    assert wear == command("compare", tmp_path / "worn.x3p", "--against", earlier)["results"][0]["wear"]
    assert wear["volume_um3"] == pytest.approx(40 * 60 * 6 * surface.dx_um * surface.dy_um, rel=0.03)


def test_calibrate_and_predict(command, samples, tmp_path):
    runs, process = samples / "campaign/runs.csv", samples / "campaign/base.toml"
    expected = command("calibrate", runs, "--process", process, "-o", "model.json")
    frame = pd.read_csv(runs, comment="#")
    frame["scan"] = [asperity.read_scan(runs.parent / name) for name in frame["scan"]]
    result = asperity.calibrate(frame, process)
    assert result.validation == expected["validation"]
    predicted = command("simulate", process, "--model", "model.json", "--force", 170)
    assert asperity.simulate(process, model=result.model, force=170).parameters == predicted["parameters"]
    result.model.save(tmp_path / "ours.json")
    assert asperity.StochasticModel.read(tmp_path / "ours.json") == result.model


def test_fit(command, tmp_path):
    frame = pd.DataFrame({"f": [0.1, 0.2, 0.3, 0.1, 0.25, 0.3], "coolant": ["dry"] * 3 + ["wet"] * 3})
    frame["Ra"] = 0.5 + 4 * frame["f"] - 0.2 * (frame["coolant"] == "wet") + [0.01, -0.02, 0.01, 0, 0, 0]
    frame.to_csv(tmp_path / "table.csv", index=False)
    result = asperity.fit(frame, "Ra", ["f", "coolant"])
    assert result.data["terms"] == command("fit", "table.csv", "--response", "Ra", "--factors", "f,coolant")["terms"]
    assert result.coefficients["f"] == pytest.approx(4)
    assert result.model.predict({"f": 0.2, "coolant": "wet"})["Ra"].value == pytest.approx(1.1)


def test_the_examples_of_the_manual(samples, tmp_path, monkeypatch):
    (tmp_path / "samples").symlink_to(samples)
    monkeypatch.chdir(tmp_path)
    page = (samples.parent / "docs/python.md").read_text()
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(block, names)
        calls = re.findall(r"^\| `.*` \| `(.*)` \|$", page, re.MULTILINE)
        for line in calls:
            exec(line, names)
    assert len(calls) > 10
    assert (tmp_path / "prediction.pdf").read_bytes().startswith(b"%PDF")
