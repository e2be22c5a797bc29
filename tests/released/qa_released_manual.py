# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written by following the manual of 2b0ff72 still works."""

import inspect
import py_compile
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from gnuradio import gr, ud_cdma
from gnuradio.grc.core.platform import Platform
from released_commands import ud_cdma as command

MANUAL = Path(__file__).resolve().parent / "manual"
STAGE = Path(ud_cdma.__file__).parents[2]
NEEDS = {"docs/sweeps.md": "pandas", "examples/sweeps.ipynb": "pandas"}
NEEDS["what needs a radio or a screen"] = "PyQt5"


def parts(name):
    """The text under each "## title", after the file's first lines and at its own line numbers."""
    text = (MANUAL / name).read_text()
    first = text[: text.index("\n## ")]
    for part in re.finditer(r"^## (.*)\n((?:(?!## ).*\n)*)", text, re.MULTILINE):
        gap = "\n" * text.count("\n", len(first), part.start(2))
        yield pytest.param(name, part[1], first + gap + part[2], id=part[1])


def words(text):
    return re.sub(r"(?m)^#.*", "", text).split()


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    """Holds the files that the manual takes for granted."""
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_text("1,1\n1,-1\n")
    Path("seed.txt").write_text("a^14 1 a a^3 a^3\n0 0 0 a^3 a^6\n")
    Path("mine.py").write_text("def matched(code, chips, **_):\n    return chips @ code.matrix > 0")
    yield
    sys.modules.pop("mine", None)


@pytest.mark.filterwarnings("ignore:.*(non-interactive|non-GUI backend)")
@pytest.mark.parametrize("file, title, text", [*parts("python.txt"), *parts("snippets.txt")])
def test_python_runs(file, title, text):
    if title in NEEDS:
        pytest.importorskip(NEEDS[title])
    plt.switch_backend("agg")
    exec(compile(text, MANUAL / file, "exec"), {"__name__": "__main__"})
    plt.close("all")


@pytest.mark.parametrize("file, title, text", list(parts("commands.txt")))
def test_commands_run_and_print_their_flags_and_keys(file, title, text):
    for line, expected in re.findall(r"^(\w.*)\n((?: .*\n)*)", text, re.MULTILINE):
        assert not set(words(expected)) - set(re.findall(r"[\w-]+", command(line))), line


@pytest.fixture(scope="module")
def companion():
    """GNU Radio Companion's core, with the blocks of this build."""
    needs_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters  # later 3.10
    prefix = {"install_prefix": gr.prefix()} if needs_prefix else {}
    platform = Platform(version=gr.version(), prefs=gr.prefs(), **prefix)
    staged = STAGE / "share/gnuradio/grc/blocks"
    blocks = staged.resolve() if staged.exists() else MANUAL.parents[2] / "grc"
    platform.build_library([*platform.config.block_paths, str(blocks)])
    return platform


@pytest.mark.parametrize("file, block_id, text", list(parts("blocks.txt")))
def test_a_block_keeps_its_parameters_and_their_options(companion, file, block_id, text):
    """The examples cannot show this: Companion drops a parameter that it does not know."""
    parameters = companion.make_flow_graph().new_block(block_id).params
    for name, _, options in (word.partition("=") for word in words(text)):
        assert name in parameters
        assert not options or set(options.split("|")) <= set(parameters[name].options), name


def compiled(companion, example):
    flowgraph = companion.make_flow_graph(str(example))
    flowgraph.rewrite()
    flowgraph.validate()
    missing = [block.key for block in flowgraph.blocks if block.is_dummy_block]
    if missing and not any(key.startswith("ud_cdma") for key in missing):
        pytest.skip(f"this GNU Radio lacks {missing}")
    assert not missing  # Companion leaves such a block out, and calls the rest valid
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    generator = companion.Generator(flowgraph, str(Path.cwd()))
    generator.write()
    return generator.file_path


@pytest.mark.parametrize("example", sorted(MANUAL.rglob("*.grc")), ids=lambda path: path.stem)
def test_an_example_compiles(companion, example):
    assert py_compile.compile(compiled(companion, example), doraise=True)


@pytest.mark.parametrize(
    "name, low, high",
    [("noiseless", 0, 0), ("five_users", 3e-4, 1e-3), ("multipath", 1e-5, 5e-4)],
)
def test_an_example_runs(companion, name, low, high):
    main = runpy.run_path(compiled(companion, MANUAL / f"examples/{name}.grc"))["main"]
    top = inspect.signature(main).parameters["top_block_cls"].default()
    top.run()
    assert top.ber_sink.bits() and low <= top.ber_sink.ber(0) <= high


def test_a_cpp_program_builds_and_runs():
    if not (STAGE.parent / "gnuradio-ud_cdmaConfig.cmake").exists():
        pytest.skip("the module is not that of a build folder")
    configure = ["cmake", MANUAL / "program", f"-DCMAKE_PREFIX_PATH={STAGE.parent}"]
    for step in (configure, ["cmake", "--build", "."], ["./released"]):
        subprocess.run(step, check=True, timeout=250)
