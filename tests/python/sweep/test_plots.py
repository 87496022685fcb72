import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import photonsync as ps
from photonsync.plot import sweep_curves, sweep_heatmap
from photonsync.plot._sweep_panels import draw_panels
from photonsync.plot._sweep_table import select

LINK = {"length": 32, "chips": 8, "window": 4}


@pytest.fixture(scope="module")
def table():
    return ps.sweep(LINK, alpha=[0.5, 0, 0.75], signal=[2, 30], trials=2000)


def drawn(axes, kind):
    return [line for line in axes.lines if line.get_gid() == kind]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_curves_show_the_figures_of_each_setting(table):
    axes = Figure().subplots()
    assert sweep_curves(table, "alpha", axes=axes) is axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    assert legend(axes)[:2] == [r"$\lambda_s$ = 2", r"$\lambda_s$ = 30"]
    rows = table[table.signal == 30].sort_values("alpha")
    for kind, column in {"simulated": "mse", "exact": "mse_exact", "bound": "mse_bound"}.items():
        assert_array_equal(drawn(axes, kind)[1].get_xydata(), rows[["alpha", column]])
    bars = np.array(axes.collections[2].get_segments())[:, :, 1]
    assert_allclose(np.diff(bars).ravel(), 2 * 1.96 * rows.mse_stderr, rtol=0.01)
    low, high = axes.get_ylim()
    assert low < table.mse.min() < table.mse.max() < high


def test_rms_is_the_root(table):
    axes = sweep_curves(table, "signal", "rms", where={"alpha": 0})
    assert_allclose(drawn(axes, "simulated")[0].get_ydata(), np.sqrt(table.mse[table.alpha == 0]))


def test_no_slips_are_drawn_as_upper_limits(table):
    axes = sweep_curves(table, "alpha", "slip_rate", where={"signal": 30})
    assert not drawn(axes, "simulated")
    assert_allclose(drawn(axes, "limit")[0].get_ydata(), 1 - 0.025 ** (1 / 2000))


def test_unfinished_points_are_hollow_and_empty_ones_absent(table):
    rows = table[table.signal == 2].sort_values("alpha")
    rows["stop"] = ["trials", "unfinished", "failed"]
    rows.loc[rows.index[2], "mse"] = np.nan
    axes = sweep_curves(rows, "alpha")
    assert list(np.isfinite(drawn(axes, "simulated")[0].get_ydata())) == [True, False, False]
    assert list(np.isfinite(drawn(axes, "unfinished")[0].get_ydata())) == [False, True, False]


def test_a_figure_rounded_to_zero_is_reported(table):
    with pytest.warns(ps.PhotonsyncWarning, match="0 at 6 points"):
        assert not drawn(sweep_curves(table.assign(mse=0.0), "alpha"), "simulated")


def test_a_family_without_alpha_is_a_level_line():
    rows = ps.sweep(LINK, family="sandwich,m-sequence", alpha=[0, 0.5], trials=0)
    axes = sweep_curves(rows, "alpha")
    assert legend(axes)[:2] == ["sandwich", "m-sequence"]
    level = rows.mse_exact[2]
    assert_array_equal(drawn(axes, "exact")[1].get_xydata(), [[0, level], [0.5, level]])


def test_curves_that_do_not_overlap_stay_apart(table):
    rows = table[(table.signal == 2) == (table.alpha == 0)]
    assert len(drawn(sweep_curves(rows, "alpha"), "simulated")) == 2


def test_two_preambles_under_one_label_stay_apart(path):
    for bits in ("1101", "1011"):
        ps.sweep(preamble={"mine": bits}, signal=[5, 9], chips=8, trials=0, output=path)
    axes = sweep_curves(path, "signal", where={"label": "mine"})
    assert [len(line.get_xdata()) for line in drawn(axes, "exact")] == [2, 2]


def test_values_spaced_by_ratio_get_a_log_axis():
    rows = ps.sweep(length="32:256:4:log", trials=0, exact=False)
    axes = sweep_curves(rows, "length")
    assert axes.get_xscale() == "log"
    assert [label.get_text() for label in axes.get_xticklabels()] == ["32", "64", "128", "256"]


def test_labels_are_not_read_as_mathematics():
    rows = ps.sweep(preamble={r"$\oops$": "1101", "_b": "1011"}, chips=8, trials=0)
    for x in ("label", "signal"):
        sweep_curves(rows, x).figure.draw_without_rendering()
    assert any("_b" in name for name in legend(sweep_curves(rows, "signal")))


def test_heat_map(table):
    axes = sweep_heatmap(table.drop(index=0), "alpha", "signal")
    expected = table.drop(index=0).pivot_table("mse", "signal", "alpha")
    assert_array_equal(axes.collections[0].get_array().filled(np.nan), expected)
    assert legend(axes)[0] == "no value"
    marks = drawn(sweep_heatmap(table, "alpha", "signal", "slip_rate"), "limit")[0]
    assert list(marks.get_ydata()) == [1, 1, 1]


def test_heat_map_of_theory_says_so():
    rows = ps.sweep(alpha=[0, 0.5], signal=[2, 5], length=[64, 128], trials=0, exact=False)
    with pytest.raises(ps.InputError, match="--where length=VALUE"):
        sweep_heatmap(rows, "alpha", "signal")
    panels = draw_panels(select(rows, None), "alpha", "signal", "mse", None)
    for axes in panels:
        assert axes.collections[0].get_clim() == (rows.mse_bound.min(), rows.mse_bound.max())
        assert "paper's bound" in axes.collections[0].colorbar.ax.get_ylabel()
    assert len(panels) == 2


@pytest.mark.parametrize(
    ("name", "values", "ticks", "last_place"),
    [
        ("clock_ppm", "-9:30:14", ["0", "10", "20", "30"], 13),
        ("signal", "1:16:9:log", ["1", "2", "5", "10"], 2 * np.log2(10)),
        ("background", "0,0.01:1:9:log", ["0", "0.0178", "0.0562", "0.178", "0.562"], 8),
    ],
)
def test_heat_map_ticks_are_round_where_cells_are_even(name, values, ticks, last_place):
    rows = ps.sweep(LINK, alpha=[0, 0.5], trials=2, exact=False, **{name: values})
    axes = sweep_heatmap(rows, name, "alpha", "mse_all")
    assert [label.get_text() for label in axes.get_xticklabels()] == ticks
    assert axes.get_xticks()[-1] == pytest.approx(last_place)


def test_the_axis_of_a_probability_ends_near_one(table):
    rows = table.assign(slip_bound=table.slip_bound * 1000)
    assert 1 <= sweep_curves(rows, "alpha", "slip_rate").get_ylim()[1] <= 2


def test_points_that_slip_are_marked_where_the_figure_leaves_slips_out():
    rows = ps.sweep(LINK, family="m-sequence,alternating", signal=[6, 40], trials=1000)
    assert list(rows.slips > 0) == [False, False, True, False]
    axes = sweep_curves(rows, "signal")
    assert "slips left out" in axes.get_ylabel()
    assert_array_equal(drawn(axes, "slips")[0].get_xydata(), [[6, rows.mse[2]]])
    assert legend(axes)[-1].endswith("%: alternating")
    assert_array_equal(
        drawn(sweep_heatmap(rows, "signal", "family"), "slips")[0].get_xydata(), [[0, 1]]
    )
    assert not drawn(sweep_curves(rows, "signal", "mse_all"), "slips")
    theory = rows.assign(trials=0, slips=np.nan, mse=np.nan)
    assert len(drawn(sweep_curves(theory, "signal"), "risky")[0].get_xdata()) == sum(
        rows.slip_bound > 1e-4
    )


def test_a_family_without_alpha_is_named_beside_one_that_has_several():
    rows = ps.sweep(LINK, family="sandwich,random", alpha=[0, 0.5], signal=[2, 5], trials=0)
    assert legend(sweep_curves(rows, "signal"))[1:3] == [r"sandwich, $\alpha$ = 0.5", "random"]


def test_a_heat_map_names_the_families_that_it_leaves_out():
    rows = ps.sweep(LINK, family="sandwich,m-sequence", alpha=[0, 0.5], signal=[2, 5], trials=0)
    with pytest.warns(ps.PhotonsyncWarning, match="2 points of m-sequence"):
        assert "m-sequence" in sweep_heatmap(rows, "alpha", "signal").get_xlabel()
    with pytest.warns(ps.PhotonsyncWarning, match="2 points of m-sequence"):
        (axes,) = draw_panels(select(rows, None), "alpha", "signal", "mse", None)
    assert "m-sequence" in axes.figure.get_supxlabel()


def test_twenty_curves_can_be_told_apart():
    rows = ps.sweep(alpha=[0, 0.5], signal="4:8:5", background="1:2:4", trials=0, exact=False)
    keys = sweep_curves(rows, "alpha").get_legend().legend_handles[:20]
    assert len({key.get_color() for key in keys}) == 20
    assert [key.get_marker() for key in keys] == list("osD^") * 5
    panels = draw_panels(select(rows, None), "alpha", None, "mse", None)
    assert [len(drawn(axes, "bound")) for axes in panels] == [5] * 4


def test_no_panel_is_made_for_a_family_that_lacks_x():
    rows = ps.sweep(family="sandwich,random", alpha=[0, 0.5], signal="4:8:5", trials=0, exact=False)
    panels = draw_panels(select(rows, None), "alpha", None, "mse", None)
    assert [len(drawn(axes, "bound")) for axes in panels] == [2] * 5
