"""The code in the README, the manual and the notebook runs."""

import importlib
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


# The induction in designs.md has gaps and is short, as that page says.
@pytest.mark.filterwarnings("ignore:data is flat or holds NaN .* of 182 windows")
@pytest.mark.filterwarnings("ignore:The record is too short .* its 137 windows")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_code_in_a_page_runs(page, tmp_path, monkeypatch, request, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in re.findall(r'"(rest-eyes|movement|propofol)["/]', "".join(blocks(page))):
        if not (tmp_path / folder).exists():
            (tmp_path / folder).symlink_to(request.getfixturevalue("data_dir") / folder)
    namespace = {"__name__": "page"}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), namespace)
    # A page that prints a verdict must show the one that its code gives.
    if shown := re.search(r"^Verdict: ([a-z ]+)", page.read_text(encoding="utf-8"), re.M):
        assert namespace["report"].verdict == shown[1]
    if page.name == "tutorial.md":  # its paragraph for a paper quotes these numbers
        printed = " ".join(capsys.readouterr().out.split())
        for quote in blocks(page, "text"):
            assert " ".join(quote.split()).removesuffix(" ...") in printed


def test_names_and_links_in_the_pages_exist():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        modules = "freqslide|tfbaseline|aperiodic|simulate|stats|plot"
        for module, name in re.findall(rf"`(?:sc\.)?((?:{modules})(?:\.drift)?)\.(\w+)", text):
            assert hasattr(importlib.import_module(f"spectral_confounds.{module}"), name), page.name
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_notebook_reaches_both_verdicts(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "epochs_to_verdict.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    text = "".join(data.get("text/plain", "") for data in shown)
    assert re.search(r"Robust at [^;F]*O1, O2;", text)  # the back, and no frontal channel
    assert re.search(r"Confounded at F", text)
    assert sum("image/png" in data for data in shown) == 2
    assert "Verdicts: robust at" in (tmp_path / "report.html").read_text(encoding="utf-8")
