"""The verdicts of a map, on measures that are made up, and the saved page."""

import os
import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import spectral_confounds as sc
from spectral_confounds.stats._verdict import About, Measure, Measures, judge
from spectral_confounds.stats._verdict._map import MapAbout, check_map_options, judge_channels

NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
ROW = np.abs(np.subtract.outer(np.arange(10), np.arange(10))) == 1
LABEL = '<b>eyes</b> & "$x_$" µ'
SECOND = np.tile([0, 1], 16)
DESIGN = sc.stats.design(np.where(SECOND, "b", LABEL), subject=np.repeat(range(16), 2))


def a_rival(case):
    return case.explain("a rival", alone=case.data * SECOND)


def measures(true=0, confound=0, rival=0, gaps=0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.3, (2, 32))
    corrected, predicted = noise[0] + (true + rival) * SECOND, noise[1] / 9 + confound * SECOND
    missing = np.arange(32) < 2 * gaps
    return Measures(
        observed=Measure("Usual", "Hz", corrected + predicted),
        corrected=Measure("Corrected", "Hz", np.where(missing, np.nan, corrected)),
        predicted=Measure("Predicted", "Hz", predicted),
        confounds={"level": Measure("Level", "dB", predicted)},
        smallest_effect=0.6,
        missing={"no rhythm": missing},
        data=rival,
    )


def mapped(*channels, method="t_sum", ch_names=None):
    each = [measures(**own, seed=k) for k, own in enumerate(channels)]
    options = check_map_options(DESIGN, 10, ROW, ch_names, NAMES, method, 199, 0.05, 0, 1)
    return judge_channels(each, DESIGN, [a_rival], options, MapAbout("We measured.", ["A note."]))


EVERY_KIND = [{"confound": 1}] * 2 + [{"true": 1}] * 2 + [{"rival": 1}, {"gaps": 9}, {}, {}]
EVERY_KIND += [{"true": 1, "confound": -1}] * 2


@pytest.mark.parametrize("method", ["t_sum", "tfce"])
def test_each_region_of_one_cluster_gets_its_own_verdict(method):
    result = mapped(*EVERY_KIND, method=method)
    expected = np.repeat(["confounded", "robust", "inconclusive", "no effect", "masked"], 2)
    assert_array_equal(result.verdicts, expected)
    assert result.observed.significant()[:5].all()
    regions = pd.DataFrame(result.region_table()).set_index("channels")
    assert sorted(regions.index) == ["C3", "F3, F4", "Fp1, Fp2", "O1, O2"]
    assert "a rival" in regions.reason["C3"]
    back = np.array([measures(**EVERY_KIND[k], seed=k).corrected.values for k in (8, 9)])
    assert regions.corrected["O1, O2"] == pytest.approx(np.mean(back[:, 1::2] - back[:, ::2]))
    assert list(result.to_table()["channel"]) == NAMES


def test_the_maps_are_the_cluster_tests_of_each_measure():
    each = [measures(**own, seed=k) for k, own in enumerate(EVERY_KIND)]
    usual = np.column_stack([own.observed.values for own in each])
    plain = sc.stats.cluster_test(usual[1::2], usual[::2], paired=True, adjacency=ROW)
    assert_allclose(mapped(*EVERY_KIND).observed.score_map, plain.score_map)


def test_a_channel_where_few_have_a_rhythm_is_marked():
    result = mapped(*EVERY_KIND)
    assert (result.n_subjects[5], result.n_subjects[4]) == (7, 16)
    assert np.isnan(result.corrected.statistic[5])
    assert "Not tested, and marked in the figure: C4" in " ".join(result.notes)
    drawn = {dots.get_label(): dots.get_offsets() for dots in result.plot().axes[2].collections}
    assert [len(drawn[word]) for word in ("not tested", "robust", "confounded")] == [1, 2, 2]
    assert drawn["not tested"][0, 0] > 0  # on the right
    assert drawn["masked"][:, 1].max() < 0 < drawn["confounded"][:, 1].min()


def test_a_weak_channel_cannot_borrow_the_significance_of_what_a_rival_explains():
    weak = next(
        size
        for size in np.arange(0, 1, 0.01)
        if DESIGN.contrast(measures(size, seed=3).corrected.values).statistic > 2.4
    )
    result = mapped(*[{"rival": 1}] * 3, {"true": weak}, *[{}] * 6)
    assert result.corrected.significant()[3]
    assert result.verdicts[3] == "inconclusive"
    assert mapped(*[{"true": 1}] * 3, {"true": weak}, *[{}] * 6).verdicts[3] == "robust"


def test_one_of_many_channels_cannot_slip_past_a_rival_that_explains_the_others():
    def noisy(case):  # a rival whose size is measured poorly, and by chance too small at one
        error = np.random.default_rng(99).normal(0, 1, 32)
        return case.explain("a rival", alone=case.data * SECOND + DESIGN.remove(error))

    def verdict(true, rival, others):
        each = [measures(true, rival=rival)] + [measures(**others, seed=k) for k in range(1, 10)]
        options = check_map_options(DESIGN, 10, ROW, None, None, "t_sum", 199, 0.05, 0, 1)
        return judge_channels(each, DESIGN, [noisy], options, MapAbout("")).verdicts[0]

    assert verdict(0.6, 0.3, others={"rival": 1}) == "inconclusive"
    assert verdict(0.6, 0.3, others={"true": 1}) == "robust"
    assert verdict(2.0, 0.3, others={"rival": 1}) == "robust"


def test_a_map_without_clusters_prints_and_saves(tmp_path):
    result = mapped(*[{}] * 10)
    assert repr(result).startswith("Verdicts: no significant cluster")
    assert pd.DataFrame(result.region_table()).empty
    result.save(tmp_path / "page.html")


def report():
    about = About((8, 12), np.arange(1.0, 9), np.ones((32, 1, 8)), "We measured.", ["A note."])
    return judge(measures(true=1), DESIGN, [a_rival], about=about)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def in_chromium(path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shot = path.with_suffix(".png")
    flags += [f"--user-data-dir={path.parent / 'profile'}", f"--screenshot={shot}", "--dump-dom"]
    command = [browser, *flags, "--window-size=1100,900", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=180, check=True).stdout
    below_the_header = plt.imread(shot)[250:, :, :3]
    assert (np.ptp(below_the_header, axis=-1) > 0.3).sum() > 300  # the figure's colours
    return dom.decode()


@pytest.mark.parametrize("read", [lambda path: path.read_text(encoding="utf-8"), in_chromium])
@pytest.mark.parametrize("make", [report, lambda: mapped(*EVERY_KIND, ch_names=[LABEL] * 10)])
def test_the_page_holds_everything_and_labels_stay_text(make, read, tmp_path):
    result = make()
    result.save(tmp_path / "report.html")
    assert not plt.get_fignums()
    page = Page(read(tmp_path / "report.html"))
    for text in (LABEL, "robust", "A note.", result.methods(), "alpha0.05", sc.__version__):
        assert text in page.text
    assert not {"b", "script", "link"} & page.tags
    assert [address[:22] for address in page.addresses] == ["data:image/png;base64,"]


def test_a_bad_path_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(ValueError, match="must end in .html"):
        report().save(tmp_path / "report.pdf")
    with pytest.raises(FileNotFoundError, match="no folder"):
        report().save(tmp_path / "missing" / "report.html")
    assert not list(tmp_path.iterdir())
