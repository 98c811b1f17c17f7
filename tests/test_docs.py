"""The manual: its examples run, its links lead somewhere, and the reference is complete."""

import dataclasses
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pytgp
from pytgp.models.prediction import KeptSample
from pytgp.results.diagnostics import Diagnostics
from pytgp.results.trace import Trace
from pytgp.results.trees import TreeNode
from pytgp.workflows.cross_validation import CrossValidation
from pytgp.workflows.local_search import LocalMinimum
from pytgp.workflows.optimize import Progress

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
VIGNETTES = sorted((ROOT / "vignettes").glob("*.py"))
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)

RETURNED_TYPES = [CrossValidation, Diagnostics, KeptSample, LocalMinimum, Progress, Trace, TreeNode]
PUBLIC = {
    **{name: getattr(pytgp, name) for name in [*pytgp.__all__, "TreedGPRegressor"]},
    **{name: getattr(pytgp.datasets, name) for name in pytgp.datasets.__all__},
    **{kind.__name__: kind for kind in RETURNED_TYPES},
}


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error::pytgp.ModelWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    text, namespace = text_of(page), {"__name__": "__main__"}
    for example in EXAMPLE.finditer(text):
        padding = "\n" * text.count("\n", 0, example.start(1))  # so a traceback has the page's line
        exec(compile(padding + example[1], page, "exec"), namespace)
        plt.close("all")


@pytest.mark.parametrize("path", PAGES + VIGNETTES, ids=lambda path: path.name)
def test_no_private_name_is_imported(path):
    imports = re.findall(r"^ *(?:from|import) pytgp\b.*", text_of(path), re.MULTILINE)
    public = r" *(import pytgp|from pytgp(\.datasets)? import [a-zA-Z]\w*(, [a-zA-Z]\w*)*)"
    assert [line for line in imports if not re.fullmatch(public, line)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_local_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", text_of(page)))
    for path, anchor in re.findall(r"\]\(([^:#)\s]*)(?:#([^)]*))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def members(thing):
    """The public methods and properties that a class of ours has, but for a public base's."""
    found = {}
    bases = [base for base in getattr(thing, "__mro__", ()) if base not in PUBLIC.values()]
    owners = [*bases, thing] if inspect.isclass(thing) else []
    for name, member in (item for owner in owners for item in vars(owner).items()):
        wrapped = (getattr(member, part, None) for part in ("fget", "func", "__func__"))
        function = next(filter(None, wrapped), member)
        written_here = inspect.isfunction(function) and function.__module__.startswith("pytgp")
        if written_here and not name.startswith("_"):
            found[name] = function
    return found


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return {parameter.name for parameter in named} - {"self", "cls"}


def words_to_document(thing):
    if inspect.isfunction(thing):
        return arguments(thing)
    words = set(members(thing)) | set(getattr(thing, "_fields", ()))
    if dataclasses.is_dataclass(thing):
        words |= {field.name for field in dataclasses.fields(thing)}
    if thing is pytgp.TreedGPRegressor:
        words |= arguments(thing)
    for member in members(thing).values():
        if member not in PUBLIC.values():  # such as Fit.plot, which has a section of its own
            words |= arguments(member)
    return {word for word in words if not word.startswith("_")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    assert not thing.__doc__.startswith(f"{name}(")  # what a dataclass writes for itself
    assert [key for key, member in members(thing).items() if not member.__doc__] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_one_section_of_the_reference_has_a_name_with_all_its_arguments_and_fields(name):
    sections = FENCED.sub("", text_of(ROOT / "docs" / "reference.md")).split("\n## ")
    as_code = [" ".join(re.findall(r"`([^`]*)`", section)) for section in sections]
    mentioned = [set(re.findall(r"\w+", code)) for code in as_code]
    missing = [words_to_document(PUBLIC[name]) - words for words in mentioned if name in words]
    assert missing, f"{name} is not in the reference"
    assert min(missing, key=len) == set()
