# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions in grc/: their checks, and the Python and C++ that they generate."""

import importlib
import inspect
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from flowgraphs import EXAMPLES, ROOT, compile_grc, reported_ber, run_grc, write_grc
from gnuradio import gr, ud_cdma
from gnuradio.grc.core.platform import Platform
from gnuradio.ud_cdma import _native

PLUS = "ud_cdma.Code.named('plus-16x33')"
NAMES = ["spreader", "awgn_channel", "rayleigh_channel", "channel_taps", "precoder"]
NAMES += ["multipath_channel", "despreader", "soft_despreader", "ber_sink"]
NAMES += ["nda_despreader", "fda_despreader", "ml_despreader", "priors_despreader"]
NAMES += ["known_bits", "known_ber_sink"]


def definition(name):
    return yaml.safe_load((ROOT / "grc" / f"ud_cdma_{name}.block.yml").read_text())


def parameters(name):
    return {each["id"]: each for each in definition(name)["parameters"]}


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """What Companion says of one unconnected block, beside a UD Code."""
    needs_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters  # later 3.10
    prefix = {"install_prefix": gr.prefix()} if needs_prefix else {}
    platform = Platform(version=gr.version(), prefs=gr.prefs(), **prefix)
    platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    path = tmp_path_factory.mktemp("grc") / "checked.grc"

    def check(name, values, code=None):
        blocks = {"code": ("ud_cdma_code", code or {"chips": 8}), "it": (f"ud_cdma_{name}", values)}
        flowgraph = platform.make_flow_graph(str(write_grc(path, blocks, [])))
        flowgraph.rewrite()
        flowgraph.validate()
        messages = flowgraph.get_block("it").get_error_messages()
        return "\n".join(each for each in messages if "not connected" not in each)

    return check


def test_the_generated_files_are_up_to_date(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    files = importlib.import_module("generate").generated()
    stale = [path.name for path, text in files.items() if path.read_text() != text]
    assert not stale, "run .venv/bin/python tools/generate.py"
    assert set((ROOT / "grc").iterdir()) <= files.keys()


def test_the_first_folder_has_the_blocks_of_the_tutorial():
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").iterdir()]
    first = min(each["category"] for each in blocks)
    used = {
        each["id"] for each in yaml.safe_load((EXAMPLES / "tutorial.grc").read_text())["blocks"]
    }
    assert {each["id"] for each in blocks if each["category"] == first} == {
        name for name in used if name.startswith("ud_cdma_")
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_python_implementation_names_its_file(name):
    (file,) = parameters(name)["python_file"]["option_labels"]
    function = re.search(r"\.(\w+)\(", definition(name)["templates"]["make"])[1]
    assert f"class {function}(" in (ROOT / "python" / file).read_text()


def test_the_drop_down_offers_every_detector():
    assert sorted(parameters("despreader")["detector"]["options"]) == sorted(ud_cdma.DETECTORS)


def test_a_detector_added_to_the_table_can_be_typed_in(complaints, monkeypatch):
    assert complaints("despreader", {"detector": "my-own"})
    monkeypatch.setitem(ud_cdma.DETECTORS, "my-own", ud_cdma.DETECTORS["ml"])
    assert not complaints("despreader", {"detector": "my-own"})


@pytest.mark.parametrize("name", NAMES[:9])
def test_the_parameters_are_the_python_keywords(name):
    keywords = set(inspect.signature(getattr(ud_cdma, name)).parameters)
    if "options" in keywords:
        channels = ud_cdma.channels
        taps = channels.Taps, channels.taps.DelayLine
        for source in taps if name == "channel_taps" else [channels.fading.FadingOptions]:
            keywords |= set(inspect.signature(source).parameters)
    hidden = {"options", "users", "chips", "priors_port", "known_bits", "line"}
    assert parameters(name).keys() - {"impl", "python_file"} == keywords - hidden


@pytest.mark.parametrize("name", ["code", "codec", "frame", *NAMES])
def test_a_block_is_valid_as_it_comes_and_documents_each_parameter(name, complaints):
    assert not complaints(name, {})
    for key, parameter in parameters(name).items():
        assert key == "value" or f"{parameter['label']}:" in definition(name)["documentation"]


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("code", {"chips": 12}, "chips=12: a standard code has"),
        ("code", {"users": 34}, "users=34"),
        ("code", {"user_ids": "[1, 1]"}, "each at most once"),
        ("code", {"source": "matrix", "matrix": "[[1e99]]"}, "entries must be finite"),
        ("code", {"source": "named", "code_name": "plus-12x21"}, "nearest are 8x13, 16x33"),
        ("code", {"source": "file", "path": "missing.txt"}, "missing.txt"),
        ("spreader", {"code": "8"}, "ID of a UD Code"),
        ("spreader", {"user_ids": "[13]"}, "list users"),
        ("awgn_channel", {"ebn0_db": 400}, "ebn0_db"),
        ("awgn_channel", {"seed": -1}, "seed"),
        ("rayleigh_channel", {"doppler": 100}, "doppler"),
        ("rayleigh_channel", {"powers_db": "[0, 3]"}, "powers_db"),
        ("channel_taps", {"tap_powers_db": "[0] * 257"}, "tap_powers_db"),
        ("channel_taps", {"profile": "'tdl-c'"}, "8.6523 Delay Spreads"),
        ("multipath_channel", {"antennas": 2}, "precoding is for one antenna"),
        ("frame", {"pilot_chips": 20}, "must be at least 47"),
        ("frame_receiver", {"frame": "code"}, "ID of a UD Frame"),
        ("pilot_inserter", {"frame": "code"}, "ID of a UD Frame"),
        ("precoder", {"paths": 0}, "paths"),
        ("multipath_channel", {"paths": 257}, "paths"),
        ("despreader", {"detector": "mmse"}, "needs Noise Variance"),
        ("despreader", {"gains": "[1, 2]"}, "one for each user"),
        ("ml_despreader", {"gains": "1j"}, "need complex chips"),
        ("ml_despreader", {"max_tries": 0}, "max_tries"),
        ("nda_despreader", {"code": "ud_cdma.Code([[1, 0, 1]])"}, "needs a standard code"),
        ("fda_despreader", {"detector": "fda", "gains": "range(13)"}, "one gain common"),
        ("fda_despreader", {"detector": "fda", "code": PLUS}, "use fda-plus"),
        ("despreader", {"detector": "fda", "code": PLUS}, "use fda-plus"),
        ("soft_despreader", {"noise_var": -1}, "noise_var"),
        ("soft_despreader", {"code": "ud_cdma.Code.standard(32)"}, "use Fast"),
        ("ber_sink", {"labels": "['a', 'b']"}, "one name for each"),
        ("ber_sink", {"max_bits": 0.5}, "max_bits"),
    ],
)
def test_a_bad_value_turns_the_block_red(name, values, message, complaints):
    assert message in complaints(name, values)


def every_block(impl, **code):
    """Each block in use, with an answer that changes if a parameter goes astray."""

    def ours(name, **values):
        return f"ud_cdma_{name}", {"impl": impl, **values}

    faded = {"chip_type": "complex", "gains_port": True}
    noise_var = "ud_cdma.noise_variance(code, ebn0_db)"
    labels = ["nda", "fda", "soft", "rayleigh", "precoded", "echoes"]
    blocks = {
        "code": ("ud_cdma_code", code),
        "ebn0_db": ("variable", {"value": 25.5}),
        "bits": ours("known_bits"),
        "summed": ours("spreader", user_ids=""),  # a field left blank
        "inverted": ("blocks_multiply_const_vxx", {"type": "float", "const": -2}),
        "awgn": ours("awgn_channel", ebn0_db="ebn0_db", seed=1),
        "nda": ours("nda_despreader", gains=-2),
        "fda": ours("fda_despreader", detector="fda", max_tries=4),
        "soft": ours("soft_despreader", noise_var=noise_var, method="fast", gains="[1] * 6"),
        "slicer": ("digital_binary_slicer_fb", {}),
        "apart": ours("spreader", combine=False, user_ids="range(6)"),
        "fading": ours("rayleigh_channel", ebn0_db=60, seed=2, powers_db="[0] * 5 + [-100]"),
        "rayleigh": ours("ml_despreader", **faded),
        "taps": ours("channel_taps", tap_powers_db="[0, -1.5]", seed=3, doppler=0.1),
        "precoder": ours("precoder", paths=2, peak_limit_db=6),
        "paths": ours("multipath_channel", ebn0_db=50, paths=2, seed=4),
        "precoded": ours("despreader", **faded),
        "plain": ours("multipath_channel", ebn0_db=50, paths=2, precoded=False, seed=5),
        "echoes": ours("fda_despreader", **faded),
        "sink": ours("ber_sink", detectors=6, labels=repr(labels), max_bits="3e3"),
    }
    wires = """bits sink, bits summed, summed inverted, inverted nda, nda sink:1, summed awgn,
        awgn fda, fda sink:2, awgn soft, soft slicer, slicer sink:3, bits apart, apart fading,
        fading rayleigh, fading:1 rayleigh:1, rayleigh sink:4, apart precoder, taps precoder:1,
        precoder paths, taps paths:1, paths precoded, precoder:1 precoded:1, precoded sink:5,
        apart plain, taps plain:1, plain echoes, plain:1 echoes:1, echoes sink:6"""
    return blocks, wires.split(",")


def assert_every_block_worked(output):
    ber = reported_ber(output)
    assert ber["nda"] == ber["fda"] == ber["soft"] == ber["precoded"] == 0
    assert ber["rayleigh"] == pytest.approx(0.5 / 6, rel=0.2)  # one user of six is not heard
    assert 0.01 < ber["echoes"] < 0.4


@pytest.mark.parametrize("impl", ["cpp", pytest.param("python", marks=pytest.mark.slow)])
def test_every_block_runs_in_generated_python(impl, tmp_path):
    blocks, wires = every_block(impl, chips=8, user_ids="[0, 1, 2, 3, 9, 12]")
    assert_every_block_worked(run_grc(write_grc(tmp_path / "every.grc", blocks, wires), tmp_path))
    assert ("pyblocks" in (tmp_path / "every.py").read_text()) == (impl == "python")


def run_as_cpp(blocks, wires, tmp_path):
    build = Path(_native.__file__).parents[3]
    if not (build / "gnuradio-ud_cdmaConfig.cmake").exists():
        pytest.skip("the module under test is not in a build folder")
    grc = write_grc(tmp_path / "every.grc", blocks, wires, output_language="cpp", gen_cmake="On")
    folder = compile_grc(grc, tmp_path)
    for command in (
        ["cmake", "..", f"-Dgnuradio-ud_cdma_DIR={build}", f"-DCMAKE_PREFIX_PATH={gr.prefix()}"],
        ["cmake", "--build", "."],
        ["./every"],
    ):
        done = subprocess.run(command, cwd=folder / "build", capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_block_runs_in_generated_cpp(tmp_path):
    blocks, wires = every_block("cpp", chips=8, user_ids="[0, 1, 2, 3, 9, 12]")
    assert_every_block_worked(run_as_cpp(blocks, wires, tmp_path))


@pytest.mark.parametrize("language", ["python", pytest.param("cpp", marks=pytest.mark.slow)])
def test_the_coding_blocks_run_on_a_codebook(language, tmp_path):
    book = ud_cdma.Codebook.from_code(ud_cdma.Code.standard(4), "qpsk")
    book.save(tmp_path / "book.cb")
    noise_var = "ud_cdma.noise_variance(code, 8, rate=codec.rate)"
    blocks = {
        "code": ("ud_cdma_code", {"source": "file", "path": str(tmp_path / "book.cb")}),
        "codec": ("ud_cdma_codec", {"fec": "ldpc+crc", "frame_bits": 256}),
        "bits": ("ud_cdma_known_bits", {"coded": True}),
        "encoder": ("ud_cdma_multiuser_encoder", {}),
        "spreader": ("ud_cdma_spreader", {}),
        "awgn": ("ud_cdma_awgn_channel", {"ebn0_db": 8, "rate": "codec.rate", "seed": 1}),
        "loop": ("ud_cdma_iterative_despreader", {"noise_var": noise_var}),
        "sink": ("ud_cdma_known_ber_sink", {"max_bits": 2000, "frame_bits": "codec.info_bits"}),
    }
    wires = "bits encoder, encoder spreader, spreader awgn, awgn loop, loop sink"
    if language == "cpp":
        output = run_as_cpp(blocks, wires.split(","), tmp_path)
    else:
        output = run_grc(write_grc(tmp_path / "coded.grc", blocks, wires.split(",")), tmp_path)
    assert "over 2560 bits" in output and ": 0 errors" in output and "FER below" in output


def test_an_unknown_channel_runs_with_profiles_antennas_and_subcarriers(tmp_path):
    shape, points = {"paths": "paths", "antennas": 2}, {"modulation": "qpsk"}
    line = {"profile": "'tdl-a'", "delay_spread": 0.3, "max_delay": 0.5, "block_symbols": 10**6}
    fitting = {"antennas": 2, "gain_per_chip": True, "gains_port": True, **points}
    blocks = {
        "code": ("ud_cdma_code", {"chips": 4}),
        "paths": ("variable", {"value": 7}),
        "frame": ("ud_cdma_frame", {"symbols": 50, "paths": "paths", "subcarriers": 12, **points}),
        "bits": ("ud_cdma_known_bits", points),
        "apart": ("ud_cdma_spreader", {"combine": False, **points}),
        "pilots": ("ud_cdma_pilot_inserter", {}),
        "taps": ("ud_cdma_channel_taps", {"seed": 1, **line, **shape}),
        "air": (
            "ud_cdma_multipath_channel",
            {"ebn0_db": 30, "precoded": False, "subcarriers": 12, **shape, **points},
        ),
        "loop": ("ud_cdma_frame_receiver", {"antennas": 2}),
        "estimator": ("ud_cdma_channel_estimator", {"antennas": 2}),
        "fda": ("ud_cdma_fda_despreader", fitting),
        "sink": ("ud_cdma_known_ber_sink", {"detectors": 2, "max_bits": 1000, **points}),
    }
    wires = """bits apart, apart pilots, pilots air, taps air:1, air loop, loop sink, air estimator,
        estimator fda, estimator:1 fda:1, fda sink:1"""
    output = run_grc(write_grc(tmp_path / "unknown.grc", blocks, wires.split(",")), tmp_path)
    assert reported_ber(output) == {"detector 0": 0, "detector 1": 0}


def test_generated_cpp_refuses_what_only_python_has(tmp_path):
    blocks = {
        "code": ("ud_cdma_code", {"chips": 4}),
        "taps": ("ud_cdma_channel_taps", {"carrier_offset": 0.1}),
        "sink": ("blocks_null_sink", {"vlen": 3}),
    }
    grc = write_grc(tmp_path / "offset.grc", blocks, ["taps sink"], output_language="cpp")
    with pytest.raises(AssertionError, match="carrier_offset=0.1 is in Python only"):
        compile_grc(grc, tmp_path)


@pytest.mark.parametrize("source", ["matrix", "file"])
def test_a_code_can_come_from_a_matrix_or_a_file(source, tmp_path):
    path = tmp_path / "my code.txt"
    path.write_text("+ + -\n+ - -\n+ + +\n")
    matrix = "[[1, 1, -1], [1, -1, -1], [1, 1, 1]]"
    blocks = {
        "code": ("ud_cdma_code", {"source": source, "matrix": matrix, "path": str(path)}),
        "ones": ("blocks_vector_source_x", {"type": "byte", "vector": "[1] * 3", "repeat": False}),
        "spreader": ("ud_cdma_spreader", {}),
        "chips": ("blocks_file_sink", {"type": "float", "file": "chips.f32"}),
    }
    run_grc(write_grc(tmp_path / "own.grc", blocks, ["ones spreader", "spreader chips"]), tmp_path)
    assert np.fromfile(tmp_path / "chips.f32", "f4").tolist() == [1, -1, 3]


def test_a_slider_changes_a_parameter_or_says_that_it_cannot(impl, tmp_path):
    fading = {"rician_k": "rician_k", "seed": "seed", "impl": impl}
    blocks = {
        "code": ("ud_cdma_code", {"chips": 4}),
        "rician_k": ("variable", {"value": 0}),
        "seed": ("variable", {"value": 1}),
        "ones": ("analog_const_source_x", {"type": "byte", "const": 1}),
        "apart": ("ud_cdma_spreader", {"combine": False}),
        "fading": ("ud_cdma_rayleigh_channel", fading),
        "chips": ("blocks_null_sink", {}),
        "gain": ("blocks_probe_signal_x", {}),
    }
    wires = ["ones apart", "apart fading", "fading chips", "fading:1 gain"]
    moved = "top.set_rician_k(1e9) or top.set_seed(2) or abs(top.gain.level() - 1) < 1e-3"
    grc = write_grc(tmp_path / "slider.grc", blocks, wires)
    run_grc(grc, tmp_path, until=moved, allow="Seed cannot change while the flowgraph runs")
    assert "companion.fixed(self.fading, 'Seed', self.seed)" in (tmp_path / "slider.py").read_text()


def test_a_named_code_keeps_its_name_in_generated_python_and_cpp(tmp_path):
    blocks = {"code": ("ud_cdma_code", {"source": "named", "code_name": "antipodal-12x20"})}
    for language, suffix, line in (
        ("python", "py", "ud_cdma.Code.named('antipodal-12x20')"),
        ("cpp", "[ch]pp", 'ud_cdma::code::named("antipodal", 12, 20)'),
    ):
        compile_grc(
            write_grc(tmp_path / "named.grc", blocks, [], output_language=language), tmp_path
        )
        assert any(line in path.read_text() for path in tmp_path.rglob(f"named.{suffix}"))
