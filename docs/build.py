"""Write the generated parts of the manual.

``python docs/build.py`` writes them all. ``python docs/build.py api`` writes only the API
reference, and ``python docs/build.py pictures`` only the pictures.
"""

import argparse
import contextlib
import doctest
import inspect
import io
import re
import textwrap
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image
from scipy import stats

import numbadep as nd

DOCS = Path(__file__).parent
LINE_WIDTH = 88  # of a signature, which a browser does not wrap
DOTS_PER_INCH = 85
PALETTE_SIZE = 128  # a picture with a palette takes a third of the space

FAMILIES = {
    "reordering": "Sampling",
    "matching": "Sampling",
    "joint": "Sampling",
    "events": "Sampling",
    "correlation": "Correlations",
    "latent": "Correlations",
    "copulas": "Copulas",
    "marginals": "Marginals",
    "rearrangement": "Rearranging columns",
    "risk": "Risk",
    "sensitivity": "Risk",
    "bounds": "Bounds",
    "weighted": "Weighted scenarios",
    "experiments": "Experiments",
    "jit": "Inside your own compiled code",
    "warm_up": "Compiling",
    "_old_pickles": "Stored results",
    "plot": "Plots",
    "_errors": "Errors and warnings",
}
LISTED_SECTIONS = {"Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"}

INTRODUCTION = """\
<!-- Written from the docstrings by `python docs/build.py api`. Edit those, not this page. -->

# API reference

This page gives the parameters and results of every public name. After `import numbadep as nd`, each
is `nd.name`, and `help(nd.name)` adds an example. In shapes, n is the number of rows and d the
number of risks. [Inputs and results](conventions.md) says what counts as a sample, a marginal or a
correlation matrix. `Norta` is named after NORTA, which stands for "normal to anything".\
"""


def public_objects() -> dict:
    plots = {f"plot.{name}": getattr(nd.plot, name) for name in nd.plot.__all__}
    compiled = {f"jit.{name}": getattr(nd.jit, name) for name in nd.jit.__all__}
    compiled = {name: getattr(each, "py_func", each) for name, each in compiled.items()}
    return {name: getattr(nd, name) for name in nd.__all__} | compiled | plots


def anchor(title: str) -> str:
    """Return the anchor that GitHub gives a heading."""
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def link(name: str) -> str:
    return f"[`{name}`](#{anchor(name)})"


def markdown(text: str) -> str:
    """Convert a docstring's prose. Public names become links, and stray markup is escaped."""
    public = public_objects()
    pieces = []
    for place, piece in enumerate(text.split("``")):
        is_code = place % 2 == 1
        if not is_code:
            pieces.append(re.sub(r"[*<\[$]", r"\\\g<0>", piece))
        elif piece in public:
            pieces.append(link(piece))
        else:
            pieces.append(f"`{piece}`")
    return "".join(pieces)


def signature_block(name: str, function) -> str:
    """Return the call with its defaults, and without annotations."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = f"{name}{inspect.Signature(bare)}"
    wrapped = textwrap.fill(call, LINE_WIDTH, subsequent_indent=" " * (len(name) + 1))
    return f"```text\n{wrapped}\n```"


def list_items(section: str, body: str) -> str:
    """Convert a section in which each entry is a line, with its description indented below."""
    items = []
    for entry in re.split(r"\n+(?=\S)", body):
        heading, _, description = entry.partition("\n")
        names, _, kind = heading.partition(" : ")
        if section in ("Parameters", "Attributes") or kind:
            item = ", ".join(f"`{name}`" for name in names.split(", "))
        else:
            item = link(names) if names in public_objects() else markdown(names)
        if kind:
            item += f" (*{markdown(kind)}*)"
        if description:
            item += ": " + markdown(" ".join(description.split()))
        items.append(f"- {item}")
    return "\n".join(items)


def docstring_blocks(thing) -> list[str]:
    """Return a docstring as blocks of Markdown. Its examples are left to ``help``."""
    summary, *sections = re.split(r"\n\n(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing))
    blocks = [markdown(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in LISTED_SECTIONS:
            blocks += [f"**{title}**", list_items(title, body)]
        elif title == "See Also":
            blocks.append(f"**See also** {', '.join(map(link, body.split(', ')))}")
        elif title != "Examples":
            blocks += [f"**{title}**", markdown(body)]
    return blocks


def member_blocks(class_name: str, owner: type) -> list[str]:
    """Describe the methods and properties that have docstrings of their own."""
    blocks = []
    for key, stored in vars(owner).items():
        if key.startswith("_") or key in inspect.get_annotations(owner):  # a field is an attribute
            continue
        member = getattr(owner, key)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        is_property = hasattr(stored, "__get__") and not is_method
        if (is_method or is_property) and member.__doc__:
            blocks.append(f"#### {class_name}.{key}")
            if is_method:
                blocks.append(signature_block(key, member))
            blocks += docstring_blocks(member)
    return blocks


def entry_blocks(name: str, thing) -> list[str]:
    blocks = [f"### {name}"]
    is_called_by_users = inspect.isfunction(thing) or "Parameters\n" in inspect.getdoc(thing)
    if is_called_by_users:
        blocks.append(signature_block(name, thing))
    blocks += docstring_blocks(thing)
    if inspect.isclass(thing) and not issubclass(thing, nd.Copula):  # those serve the library
        blocks += member_blocks(name, thing)
    return blocks


def reference() -> str:
    """Return the text of the API page. In each family the functions come before the classes."""
    families = {title: {} for title in FAMILIES.values()}
    for name, thing in sorted(public_objects().items(), key=lambda item: inspect.isclass(item[1])):
        subpackage = nd._HOMES.get(name, name).split(".")[0]
        families[FAMILIES[subpackage]][name] = thing

    contents = ["| Family | Names |", "|---|---|"]
    blocks = []
    for title, members in families.items():
        contents.append(f"| [{title}](#{anchor(title)}) | {', '.join(map(link, members))} |")
        blocks.append(f"## {title}")
        for name, thing in members.items():
            blocks += entry_blocks(name, thing)
    return "\n\n".join([INTRODUCTION, "\n".join(contents), *blocks]) + "\n"


def save_figure(path: Path) -> None:
    """Save the current figure as a small PNG, and close it."""
    pyplot.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight")
    pyplot.close("all")
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def run_examples(text: str, names: dict) -> None:
    for example in doctest.DocTestParser().get_examples(text):
        shows_an_error = example.exc_msg is not None
        if not (shows_an_error or example.options.get(doctest.SKIP)):
            with contextlib.redirect_stdout(io.StringIO()):
                exec(example.source, names)


def draw_page(page: Path) -> None:
    """Run a page's examples. Each of its pictures is the figure that the code above it drew."""
    pieces = re.split(r"!\[[^\]]*\]\((.*?)\)", page.read_text(encoding="utf-8"))
    names = {"nd": nd, "np": np, "stats": stats}
    for text, file in zip(pieces[:-1:2], pieces[1::2], strict=True):
        run_examples(text, names)
        save_figure(page.parent / file)


def draw_var_range(ax, risks: dict, corr: float, sample) -> None:
    levels = np.array([0.75, 0.9, 0.95, 0.99, 0.995])
    places = -np.log(1 - levels)

    def curve(bound, given):
        return [bound(risks, level, corr=given, rng=1).value for level in levels]

    best, worst = curve(nd.best_var, corr), curve(nd.worst_var, corr)
    ax.fill_between(places, best, worst, color="C0", alpha=0.12)
    ax.plot(places, worst, "v-", color="C3", label="worst with this matrix")
    ax.plot(places, nd.value_at_risk(sample, levels), "o-", color="black", label="Gaussian copula")
    ax.plot(places, best, "^-", color="C0", label="best found with it")
    ax.set_xticks(places, [f"{100 * level:g}%" for level in levels])
    ax.set(xlabel="level", ylabel="VaR of the total", title="The VaR that the matrix allows")
    ax.legend(frameon=False, loc="upper left")


def draw_overview(path: Path) -> None:
    """Draw the README's example: two samples with one matrix, and the range of the VaR."""
    names = {}
    run_examples((DOCS.parent / "README.md").read_text(encoding="utf-8"), names)
    corr = names["corr"]
    plain = names["model"].rvs(200_000, rng=1)
    samples = {"Gaussian copula": plain, "Worst 99.5% VaR": names["worst"].matrix}
    _, axes = pyplot.subplots(1, 3, figsize=(11.5, 3.7), layout="constrained")
    for ax, (title, sample) in zip(axes[:2], samples.items(), strict=True):
        shown = sample.sample(10_000, random_state=1)
        is_in_tail = shown.sum(axis=1) >= nd.value_at_risk(sample, 0.995)
        for rows, size, color, label in (
            (shown[~is_in_tail], 3, "C0", None),
            (shown[is_in_tail], 10, "C3", "top 0.5% of the totals"),
        ):
            ax.scatter(rows["property"], rows["liability"], size, color, lw=0, label=label)
        ax.set(xlabel="property", ylabel="liability", xlim=(10, 270), ylim=(0, 340))
        ax.set_title(f"{title}, Pearson {corr}")
        ax.legend(loc="upper right", handletextpad=0)
    draw_var_range(axes[2], names["risks"], corr, names["scenarios"])
    save_figure(path)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the generated parts of the manual.")
    parser.add_argument("part", nargs="?", choices=["api", "pictures"], help="by default, both")
    part = parser.parse_args().part
    if part != "pictures":
        (DOCS / "api.md").write_text(reference(), encoding="utf-8")
    if part != "api":
        pyplot.switch_backend("Agg")
        draw_overview(DOCS / "overview.png")
        draw_page(DOCS / "guide.md")
        draw_page(DOCS / "risk.md")
        draw_page(DOCS / "recipes.md")


if __name__ == "__main__":
    main()
