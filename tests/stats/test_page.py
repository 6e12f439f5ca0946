"""The saved page: whole or not at all, and the same under any Matplotlib style."""

import os
import stat

import matplotlib.pyplot as plt
import pytest

from spectral_confounds.stats._verdict._page import save_page

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")


def save(path, title="A title"):
    def draw():
        figure, ax = plt.subplots(figsize=(3, 2))
        ax.plot([0, 1])
        return figure

    words = {"verdict": "robust", "summary": "", "methods": ""}
    save_page(path, title=title, draw=draw, tables={}, notes=[], settings={}, **words)
    return path.read_bytes()


@posix
@pytest.mark.parametrize("earlier", [True, False])
def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path, earlier):
    import resource

    path = tmp_path / "report.html"
    before = {path: save(path)} if earlier else {}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"Nothing was saved.*report\.html"):
            save(path, "Another title")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@posix
def test_saving_again_keeps_links_and_permissions(tmp_path):
    file, link = tmp_path / "report.html", tmp_path / "link.html"
    save(file)
    file.chmod(0o640)
    link.symlink_to(file)
    save(link, "Another title")
    assert link.is_symlink()
    assert b"Another title" in file.read_bytes()
    assert stat.S_IMODE(file.stat().st_mode) == 0o640


def test_a_dark_style_changes_nothing_and_stays_set(tmp_path):
    usual = save(tmp_path / "usual.html")
    with plt.style.context("dark_background"):
        assert save(tmp_path / "dark.html") == usual
        assert plt.rcParams["text.color"] == "white"
