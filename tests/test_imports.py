import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter

from tests.helpers import ROOT

SCRIPT = """
import sys
import haps_core.cli
from haps_core import Haps, load_example
Haps([0, 3], ["haps", "haps-dr", "lm"]).fit(load_example("pbcseq")).held_out().coverage()
print(*sys.modules)
import pages.patient, pages.data, pages.model, pages.diagnostics, pages.studies, pages.learn
print(*sys.modules)
"""


def test_heavy_libraries_load_only_when_needed():
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True, cwd=ROOT)
    library, app = (set(line.split()) for line in output.splitlines())
    assert "streamlit" not in library
    assert not app & {"jax", "xgboost", "lifelines", "sksurv", "sklearn", "distributed"}


# A module may import those of its own layer, and of any listed before it. Names joined by a
# comma are peers, which may not import each other.
LAYERS = """
version base notes cohort models censoring markers conformal reading.report reading.dictionary
reading.mapping reading.files reading.layouts reading.meaning reading fitting diagnostics,storage
patient presenting estimator studies app cli
""".split()  # noqa: SIM905
RANK = {f"haps_core.{name}": k for k, peers in enumerate(LAYERS) for name in peers.split(",")}
SOURCE = [*ROOT.glob("haps_core/**/*.py"), *ROOT.glob("pages/**/*.py")]


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def import_graph():
    """Each module's imports of the project, those inside functions and for typing included."""
    names = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): p
        for p in SOURCE
    }
    graph = {name: set() for name in names}
    for name, path in names.items():
        for node in nodes(path):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                whole = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {each if each in names else node.module for each in whole}
    return {name: used & names.keys() for name, used in graph.items()}


def layer(module):
    return max((name for name in RANK if f"{module}.".startswith(f"{name}.")), key=len)


def test_no_modules_import_each_other():
    graph = import_graph()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_the_librarys_imports_run_one_way():
    wrong = [
        f"{name} imports {used}"
        for name, imports in import_graph().items()
        if name.startswith("haps_core.")
        for used in imports
        if not used.startswith("haps_core.")
        or (layer(used) != layer(name) and RANK[layer(used)] >= RANK[layer(name)])
    ]
    assert not wrong


def test_a_pages_parts_are_its_own():
    for name, imports in import_graph().items():
        page = name.replace(".components", "").split(".")[1:2]
        for used in (each.split(".") for each in imports if each.startswith("pages.")):
            assert used[1] == "components", f"{name} imports a page"
            assert len(used) <= 3 or used[2:3] == page, f"{name} imports another page's part"


STATISTICAL = ("scipy", "sklearn", "lifelines")
STATISTICAL += tuple(f"haps_core.{name}" for name in ("censoring", "markers", "conformal"))
STATISTICAL += ("haps_core.diagnostics",)


def test_pages_hold_no_statistics():
    """Of the code that computes, they import only types and constants."""
    wrong = [
        f"{path.name} imports {name}"
        for path in SOURCE
        if ROOT / "pages" in path.parents
        for node in nodes(path)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
        if (name := f"{getattr(node, 'module', '')}.{alias.name}".strip(".")).startswith(
            STATISTICAL
        )
        and not alias.name[0].isupper()
    ]
    assert not wrong
