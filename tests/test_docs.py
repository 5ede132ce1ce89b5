"""The manual keeps up with the code. Its examples run as doctests."""

import inspect
import json
import re
from pathlib import Path

import pytest

import numbadep as nd
from docs import build, description

ROOT = Path(__file__).parents[1]
FRONT = ROOT / "docs/index.md"  # of the site, which only includes the README
MANUAL = sorted(set((ROOT / "docs").glob("*.md")) - {FRONT})
PAGES = [ROOT / "README.md", *MANUAL]


def test_the_reference_is_current():
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == build.reference()


def test_the_reference_gives_parameters_without_annotations():
    blocks = build.entry_blocks("scr", build.public_objects()["scr"])
    assert blocks[1] == "```text\nscr(losses, level=0.995, *, columns=None)\n```"
    assert blocks[blocks.index("**Parameters**") + 1].startswith("- `losses`")


@pytest.mark.parametrize(("name", "thing"), build.public_objects().items())
def test_every_public_name_has_an_example_and_points_onward(name, thing):
    assert re.search(r"Examples\n--------\n(.|\n)*>>> ", inspect.getdoc(thing))
    (related,) = re.findall(r"See Also\n--------\n(.*)", inspect.getdoc(thing))
    assert set(related.split(", ")) <= set(build.public_objects()) - {name}


@pytest.mark.parametrize("module", [nd, nd.jit, nd.plot], ids=lambda module: module.__name__)
def test_a_modules_index_has_every_public_name(module):
    heads = re.findall(r"^(\w+(?:, \w+)*)  +\S", module.__doc__, re.MULTILINE)
    results = re.findall(r"Gives an? (\w+)\.", module.__doc__)
    submodules = ["jit", "plot"] if module is nd else []
    assert sorted(", ".join(heads + results).split(", ")) == sorted(module.__all__ + submodules)


def public_callables():
    for name, thing in build.public_objects().items():
        is_class = inspect.isclass(thing)
        if not callable(thing) or (is_class and issubclass(thing, Exception)):
            continue
        yield pytest.param(thing, id=name)
        if is_class and not issubclass(thing, nd.Copula):  # whose members serve the library
            for key, method in inspect.getmembers(thing, callable):
                is_ours = inspect.isfunction(method) or inspect.ismethod(method)
                if is_ours and (key == "__call__" or not key.startswith("_")):
                    yield pytest.param(method, id=f"{name}.{key}")


def explained(thing, section):
    """Return the headings of a section's entries that have both a type and a description."""
    body = inspect.getdoc(thing).partition(f"{section}\n---")[2].partition("\n\n")[0]
    return re.findall(r"^(\w[\w, ]*) : .+\n    \S", body, re.MULTILINE)


@pytest.mark.parametrize("thing", list(public_callables()))
def test_every_parameter_is_explained_in_place(thing):
    names = [name for name in inspect.signature(thing).parameters if name != "self"]
    is_result = inspect.isclass(thing) and "Parameters\n" not in inspect.getdoc(thing)
    if is_result:
        fields = ", ".join(head for cls in thing.__mro__ for head in explained(cls, "Attributes"))
        assert {name for name in names if not name.startswith("_")} <= set(fields.split(", "))
    else:
        assert explained(thing, "Parameters") == names
    assert not re.search(r"As in|as\s+in\s+``\w+``", inspect.getdoc(thing))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    runnable = ("pycon\n>>> ", "sh\npython3 -m venv")  # .ci/run runs the second
    for block in text.split("```")[1::2]:
        assert block.startswith("text\n" if page.name == "api.md" else runnable)
    for file, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in map(build.anchor, titles)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for page in MANUAL:
        assert f"](docs/{page.name}) |" in readme


def test_the_packages_description_has_no_link_that_needs_the_clone():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    links = re.findall(r"\]\((.*?)\)", description.standalone(readme, "https://example.org/x/"))
    assert links[:2] == [
        "https://example.org/x/raw/main/docs/overview.png",
        "https://example.org/x/blob/main/docs/guide.md",
    ]
    assert len(links) == readme.count("](")
    without_an_address = description.standalone(readme, None)
    assert "](" not in without_an_address
    assert "| Recipes (`docs/recipes.md`) |" in without_an_address


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_saved_with_clean_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.get("name") == "stderr" or "ename" in output for output in outputs)
