"""The verdicts of a map, on measures that are made up, and the saved page."""

import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.stats._verdict import About, Measure, Measures, Part, judge
from spectral_confounds.stats._verdict._map import MapAbout, check_map_options, judge_map

NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
LABEL = '<b>eyes</b> & "$x_$" µ'
SECOND = np.tile([0, 1], 16)
DESIGN = sc.stats.design(np.where(SECOND, "b", LABEL), subject=np.repeat(range(16), 2))
PARTS = {key: Part(key.capitalize(), f"the {key}") for key in ("rhythm", "level")}
GAP = np.nan
# The usual effect, and the target's under each assumption.
EVERY_KIND = (
    [(1, 0, 0)] * 2 + [(1, 1, 1)] * 2 + [(1, GAP, GAP), (0, 0, 0), (0, 1, 0), (0, 0.2, 0.2)]
)
EVERY_KIND += [(0, 1, 1)] * 2


def measures(effects, error=0.1, **rest):
    """Give effects of shape (..., 3) exactly that standard error."""
    effects = np.moveaxis(np.array(effects, dtype=float), -1, 0)
    noise = np.random.default_rng(0).normal(size=(16, *effects.shape[1:]))
    noise = np.repeat(stats.zscore(noise, ddof=1) * 4 * error, 2, axis=0)
    usual, adds, scales = ((noise + effect).T * SECOND for effect in effects)
    explained = {"adds": {"level": (usual - adds).T}, "scales": {"level": (usual - scales).T}}
    return Measures(Measure("Usual", "Hz", usual.T), PARTS, "rhythm", explained, 0.3, **rest)


def mapped(effects, method="t_sum", ch_names=None, reach=1, axes=(), **rest):
    n = len(effects)
    places = NAMES if n == len(NAMES) else None
    adjacency = np.eye(n, k=1) * reach
    options = check_map_options(DESIGN, n, adjacency, ch_names, places, method, 199, 0.05, 0, 1)
    about = MapAbout("Alpha", "We measured.", ["A note."], {}, *axes)
    return judge_map(measures(effects, **rest), DESIGN, options, about)


def report(effects=(1, 1, 1), **rest):
    flat = np.ones((32, 1, 8))
    about = About("Alpha", (4, 6), np.arange(1.0, 9), flat, flat, "We measured.", "", ["A note."])
    return judge(measures(effects, **rest), DESIGN, about, 0.05)


@pytest.mark.parametrize("method", ["t_sum", "tfce"])
def test_each_region_gets_its_own_verdict(method):
    result = mapped(EVERY_KIND, method)
    expected = ["confounded"] * 2 + ["robust"] * 2 + ["inconclusive", "no effect"]
    assert result.verdicts.tolist() == expected + ["inconclusive"] * 2 + ["masked"] * 2
    regions = pd.DataFrame(result.region_table()).set_index("channels")
    assert regions.verdict["F3, F4"] == "robust"
    assert re.match(
        f'At F., alpha is higher in "b" than in "{re.escape(LABEL)}"', regions.reason["F3, F4"]
    )
    assert "depends on an assumption" in regions.reason["P3"]
    assert_allclose(regions.loc["Fp1, Fp2", ["observed", "corrected"]].tolist(), [1, 0], atol=1e-9)
    assert "Maris & Oostenveld, 2007" in result.methods()
    assert ("Smith & Nichols" in result.methods()) == (method == "tfce")
    assert "ruled out 0.3 Hz" in result.methods()


@pytest.mark.parametrize(
    ("effects", "alone", "among_many"),
    [
        ((0.25, 0.25, 0.25), "robust", "inconclusive"),
        ((0, 0.25, 0.25), "masked", "inconclusive"),
        ((0.25, 1, 1), "robust", "masked"),
        ((0.25, -0.1, -0.1), "confounded", "inconclusive"),
        ((0, 1, 0.25), "masked", "inconclusive"),
        ((0, 0.25, 1), "masked", "inconclusive"),
    ],
)
def test_what_is_just_significant_alone_does_not_count_among_many(effects, alone, among_many):
    assert report(effects).verdict == alone
    assert mapped([effects] + [(0, 0, 0)] * 39).verdicts[0] == among_many


def test_weak_neighbours_count_together():
    effects = [(0.25, 0.25, 0.25)] * 4 + [(0, 0, 0)] * 36
    assert set(mapped(effects).verdicts[:4]) == {"robust"}
    assert set(mapped(effects, reach=0).verdicts[:4]) == {"inconclusive"}


def test_the_maps_have_the_t_of_the_checks_with_the_models_error():
    effects = [(3, 1, 1), (1, 1, 1), (2, -0.5, 0)]
    result = mapped(effects, target_error=0.2)
    checks = [report(effect, target_error=0.2) for effect in effects]
    assert_allclose(result.observed.statistic, [30, 10, 20], rtol=1e-5)
    assert_allclose(result.corrected.statistic, [c.corrected.statistic for c in checks], rtol=1e-5)


@pytest.mark.parametrize("shape", [(), (3, 4)])
def test_the_headline_the_table_and_the_legend_agree(shape):
    effects = np.broadcast_to(np.reshape(EVERY_KIND, (10, *[1] * len(shape), 3)), (10, *shape, 3))
    result = mapped(effects, axes=[np.arange(1.0, n + 1) for n in shape])
    counts = re.findall(r"(?:: |, )([a-z ]+) at (\d+)", " ".join(str(result).split()).split(".")[0])
    table = pd.DataFrame(result.to_table())
    assert {word: int(n) for word, n in counts} == table.verdict.value_counts().to_dict()
    figure = result.plot()
    keys = {line.get_label(): line.get_mfc() for line in figure.legends[0].legend_handles}
    assert len(set(keys.values())) == len(keys)
    if not shape:
        marks = next(ax for ax in figure.axes if ax.get_title() == "Verdict").collections
        drawn = {mark.get_label(): len(mark.get_offsets()) for mark in marks}
        assert_array_equal([drawn[key] for key in keys], [2, 2, 2, 1, 1, 1, 1])
        assert "Not tested, and marked in the figure: C3" in " ".join(result.notes)


def test_a_map_without_clusters_says_what_remains_possible(tmp_path):
    result = mapped([(0, 0, 0)] * 9 + [(0, 0, 0.2)])
    assert "no effect found; up to 0.42 Hz remains possible" in " ".join(str(result).split())
    assert pd.DataFrame(result.region_table()).empty
    result.save(tmp_path / "page.html")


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
@pytest.mark.parametrize("make", [report, lambda: mapped(EVERY_KIND, ch_names=[LABEL] * 10)])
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
