import contextlib
import io
import re

import numpy as np
import pandas
import pytest

import photonsync as ps
from photonsync._reproduce import experiments, paper, report


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "paper"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "REPETITIONS", 1000)
        patch.setattr(experiments, "CURVE_ALPHAS", (0, 0.7, 0.98))
        return folder, ps.reproduce(folder, trials=1000)


def test_the_folder_holds_what_the_result_lists(reproduced):
    folder, result = reproduced
    assert sorted(path.name for path in folder.iterdir()) == sorted(result.files)
    pictures = [name for name in result.files if name.endswith(".png")]
    assert len(pictures) == 9
    assert all(f"]({name})" in (folder / "report.md").read_text("utf-8") for name in pictures)


def test_the_simulated_moments_follow_the_exact_ones(reproduced):
    for number in (1, 2):
        table = pandas.read_csv(reproduced[0] / f"correlation_group{number}.csv")
        assert len(table) == 2001
        stderr = np.sqrt(table.variance_exact / 1000)
        assert np.all(np.abs(table.mean_simulated - table.mean_exact) < 5 * stderr)
        assert np.any(np.abs(table.mean_simulated - table.mean_paper) > 5 * stderr)


def test_each_number_stands_beside_the_papers(reproduced):
    result = reproduced[1]
    assert [row["accepted"] + row["rejected"] for row in result.normality] == [2001, 2001]
    assert [row["threshold_paper"] for row in result.alphas] == [0.719, 0.853, 0.913]
    thresholds = [row["threshold"] for row in result.alphas]
    assert thresholds == pytest.approx([0.7065, 0.8465, 0.9097], abs=1.5e-4)
    assert all(row["mse_highest"] < row["mse_bound"] for row in result.simulated_mse)
    assert any("threshold at 0.7064, not 0.719" in line for line in result.differences)


def test_only_an_mse_outside_the_draws_is_a_difference():
    row = {"length": 128, "alpha": 0.0, "mse_lowest": 1e-5, "mse_highest": 3e-5}
    assert report.differences([], [], [row | {"mse_paper": 2e-5}]) == []
    assert len(report.differences([], [], [row | {"mse_paper": 4e-5}])) == 1


def test_the_normality_test_tells_a_skewed_law_from_a_gaussian():
    random = np.random.default_rng(0)
    samples = np.column_stack([random.normal(7, 3, 5000), random.exponential(3, 5000)])
    gaussian, skewed = experiments._normality(samples)
    assert gaussian > paper.SIGNIFICANCE > skewed


def test_a_file_in_the_folders_place_is_left_alone(cli, tmp_path):
    (tmp_path / "paper").write_text("notes")
    result = cli("reproduce", "-o", "paper")
    assert result.status == 2
    assert "cannot make the folder paper" in result.err
    assert (tmp_path / "paper").read_text() == "notes"


def test_the_report_can_be_redirected_in_a_windows_code_page(cli, reproduced, monkeypatch):
    result, redirected = reproduced[1], io.TextIOWrapper(io.BytesIO(), "cp1252")
    assert "α" in result.report.partition("## Figures")[0]
    monkeypatch.setattr("photonsync._cli.commands.reproduce.reproduce", lambda *_, **__: result)
    with contextlib.redirect_stdout(redirected):
        assert cli("reproduce", "-o", "paper").status == 0
    redirected.seek(0)
    assert "alpha" in redirected.read()


def test_each_figure_has_its_number_in_the_paper(reproduced):
    text = (reproduced[0] / "report.md").read_text("utf-8")
    assert re.findall(r"Fig\. (\d+) of the paper", text) == ["2", *map(str, range(8, 16))]
    assert "(variance_group2.png)\n\nFig. 11 " in text


def test_the_bands_have_the_width_that_the_exact_moments_give(reproduced):
    table = pandas.read_csv(reproduced[0] / "correlation_group1.csv")
    variance, peak = table.variance_exact, table.variance_exact[1000]
    # The correlation is nearly Gaussian. 1,000 trials give each width to 6% or better.
    squares = {
        "mean": variance,
        "variance": 2 * variance**2,
        "covariance": variance * peak + table.covariance_exact**2,
    }
    for name, square in squares.items():
        np.testing.assert_allclose(table[f"{name}_stderr"], np.sqrt(square / 1000), rtol=0.3)
    curve = pandas.read_csv(reproduced[0] / "mse_against_alpha.csv").query("slips == 0")
    np.testing.assert_allclose(curve.mse_all_stderr, curve.mse_stderr, rtol=1e-4)
