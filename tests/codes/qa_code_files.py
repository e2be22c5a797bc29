# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' matrices, however they were saved."""

import contextlib
import io
import json
import pickle
import pprint
import re
import warnings

import numpy as np
import pytest
import sample_codes
from gnuradio.ud_cdma import Code, codes
from gnuradio.ud_cdma.codes import formats, forms
from hypothesis import given
from hypothesis import strategies as st
from oracles import DATA
from scipy import sparse
from scipy.io import loadmat, savemat

MATRICES = {
    "antipodal": sample_codes.shuffled(8, 13).matrix,
    "wide": Code.standard(16).matrix,
    "binary": codes.to_binary(Code.standard(8)).matrix,
    "ternary": np.array([[0, 1, 1, 1, -1], [1, 0, 0, -1, 1], [0, 0, 0, 0, 1], [-1, 0, 1, 0, 0]]),
}


def table(matrix, between=",", entry="{}", end="\n", start=""):
    return "".join(
        start.format(chip) + between.join(entry.format(int(each)) for each in row) + end
        for chip, row in enumerate(matrix)
    )


def signs(matrix, between=""):
    return "".join(between.join("-0+"[each + 1] for each in row) + "\n" for row in matrix)


def header(matrix, entry, start=0):
    return table([range(start, start + matrix.shape[1])], entry=entry)


def written(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


FORMS = {
    "signs": signs,
    "spaced signs": lambda m: signs(m, " "),
    "signs in CSV": lambda m: signs(m, ","),
    "signs with a title": lambda m: f"UD code - 8 x 13\n======\n\n{signs(m)}",
    "commas": table,
    "semicolons": lambda m: table(m, ";"),
    "tabs": lambda m: table(m, "\t"),
    "aligned": lambda m: table(m, "  ", "{:3}"),
    "commas and tabs": lambda m: table(m, ",\t"),
    "decimals": lambda m: table(m, ", ", "{:.1f}"),
    "decimal commas": lambda m: table(m, ";", "{},00"),
    "decimal commas and tabs": lambda m: table(m, "\t", "{},0"),
    "plus signs": lambda m: table(m, " ", "{:+}"),
    "quoted": lambda m: table(m, ",", '"{}"'),
    "Unicode minus": lambda m: table(m).replace("-", "\u2212"),
    "Windows dash": lambda m: signs(m).replace("-", "\u2013").encode("cp1252"),
    "BOM and CRLF": lambda m: "\ufeff" + table(m, end="\r\n"),
    "CR": lambda m: table(m, end="\r"),
    "UTF-16": lambda m: table(m, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda m: table(m).encode("utf-16-be"),
    "Latin-1 labels": lambda m: table(m, ";", start="\xe9l\xe9ment {};").encode("cp1252"),
    "quoted rows": lambda m: table(m, end='"\n', start='"'),
    "quoted decimal commas": lambda m: table(m, ",", '"{},0"'),
    "size as a title": lambda m: "8 x 13\n" + table(m, " "),
    "blank lines and comments": lambda m: "# mine\n% 1,1\n\n" + table(m, end=" // chip\n\n"),
    "title": lambda m: "Code 1\n" + table(m),
    "bracketed title": lambda m: "[my code]\n" + table(m),
    "title and header": lambda m: "Table 1: codes,,,\n,,,\n" + header(m, "user {}") + table(m),
    "numbered header": lambda m: header(m, "{}", 1) + table(m),
    "shape first": lambda m: "{} {}\n".format(*m.shape) + table(m, " "),
    "pandas": lambda m: "," + header(m, "{}") + table(m, start="{},"),
    "row labels": lambda m: "chip," + header(m, "u{}") + table(m, start="c{},"),
    "spreadsheet margins": lambda m: "sep=;\n;;;\n" + table(m, ";", end=";;\n", start=";"),
    "Markdown": lambda m: "| a | b |\n|---|---|\n" + table(m, " | ", end=" |\n", start="| "),
    "LaTeX": lambda m: "\\begin{bmatrix}\n" + table(m, " & ", end=" \\\\\n") + "\\end{bmatrix}",
    "code fence": lambda m: f"```csv\n{table(m)}```\n",
    "full-width digits": lambda m: table(m).replace("1", "\uff11"),
    "decimal index": lambda m: table(m, start="{}.0,"),
    "savetxt": lambda m: written(np.savetxt, m, header="code"),
    "Octave": lambda m: "# name: C\n# type: matrix\n" + table(m, " ", start=" "),
    "MATLAB line": lambda m: f"C = [{table(m, ' ', end='; ')[:-2]}];",
    "MATLAB line, bare": lambda m: table(m, " ", end="; "),
    "MATLAB lines": lambda m: f"% mine\nC = [ ...\n{table(m, ', ', end='; ...' + chr(10))}];\n",
    "MATLAB newlines": lambda m: f"C = int8([\n{table(m, ' ')}]);",
    "MATLAB transposed": lambda m: f"C = [{table(m.T, ' ')}]';",
    "MATLAB display": lambda m: "C =\n\n" + table(m, "", "{:6}"),
    "Python": lambda m: str(m.tolist()),
    "Python tuples": lambda m: "CODE = " + pprint.pformat(tuple(map(tuple, m.tolist()))),
    "Python rows": lambda m: table(m, ", ", end="],\n", start="["),
    "NumPy str": lambda m: str(m.astype(float)),
    "NumPy repr": lambda m: f"import numpy as np\n\nC = np.{m.astype(np.int8)!r}\n",
    "C": lambda m: f"const int c[8][13] = {{\n{table(m, end='},', start='{{')}\n}};",
    "JSON": lambda m: json.dumps(m.tolist(), indent=1),
    "JSON object": lambda m: "// mine\n" + json.dumps({"matrix": m.tolist()}),
    "npy": lambda m: written(np.save, m),
    "npy by columns": lambda m: written(np.save, np.asfortranarray(m, ">f4")),
    "npz": lambda m: written(np.savez_compressed, code=m, chips=8),
    "mat": lambda m: written(savemat, {"note": "text", "L": 8, "code": m.astype(float)}),
    "mat compressed": lambda m: written(savemat, {"L": 8, "C": m}, do_compression=True),
    "mat sparse": lambda m: written(savemat, {"C": sparse.csc_matrix(m.astype(float))}),
    "mat version 4": lambda m: written(savemat, {"L": 8.0, "C": m.astype(float)}, format="4"),
}


def as_bytes(contents):
    return contents if isinstance(contents, bytes) else contents.encode()


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("codes") / "code"

    def load(contents, **options):
        path.write_bytes(as_bytes(contents))
        return Code.load(path, **options)

    return load


@pytest.fixture
def read(tmp_path):
    def read(contents):
        (tmp_path / "code").write_bytes(as_bytes(contents))
        return formats.read(tmp_path / "code")

    return read


WARNED = {
    "numbered header": "line 1 looks like a numbering, and is left out",
    "decimal index": "column 1 looks like a numbering, and is left out",
    "spreadsheet margins": r"column \d+ is empty",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_way_of_saving_gives_the_same_code(load, form):
    for matrix in MATRICES.values():
        warning = WARNED.get(form)
        with (
            pytest.warns(codes.CodeWarning, match=warning) if warning else contextlib.nullcontext()
        ):
            assert load(FORMS[form](matrix)) == Code(matrix)


REAL = np.array([[0.5, -1.25, 3, 0], [1e-3, 2, -0.75, 1], [1, 1, 0.125, -7.5]])
COMPLEX = REAL + 1j * REAL[::-1, ::-1]


def numbers(matrix, between=",", spell=str):
    return "".join(between.join(map(spell, row)) + "\n" for row in matrix.tolist())


def as_matlab_shows(number):
    text = f"{number.real:10.4f}"
    if isinstance(number, complex):
        text += f" {'+-'[number.imag < 0]} {abs(number.imag):.4f}i"
    return text


NUMBER_FORMS = {
    "commas": numbers,
    "spaces": lambda m: numbers(m, " "),
    "i for j": lambda m: numbers(m, ",", "{:g}".format).replace("j", "i"),
    "capitals": lambda m: numbers(m, "\t", "{:E}".format).upper(),
    "decimal commas": lambda m: numbers(m, ";", "{:g}".format).replace(".", ","),
    "quoted decimal commas": lambda m: numbers(m, ",", lambda x: f'"{x:g}"'.replace(".", ",")),
    "header and labels": lambda m: "Code 2\n,a,b,c,d\nx,"
    + "y,".join(numbers(m).splitlines(True)[:2])
    + "z,"
    + numbers(m[2:]),
    "pandas": lambda m: ",0,1,2,3\n" + "".join(f"{i},{numbers(m[i : i + 1])}" for i in range(3)),
    "savetxt": lambda m: written(np.savetxt, m),
    "MATLAB display": lambda m: "C =\n\n" + numbers(m, "", as_matlab_shows),
    "MATLAB literal": lambda m: f"C = [{numbers(m, ' ', as_matlab_shows)}];",
    "MATLAB adjoint": lambda m: f"C = [{numbers(m.conj().T, ' ')}]';",
    "MATLAB transposed": lambda m: f"C = [{numbers(m.T, ' ')}].';",
    "Python": lambda m: str(m.tolist()),
    "NumPy str": str,
    "NumPy repr": repr,
    "NumPy with padding": lambda m: np.array2string(m, suppress_small=True),
    "npy": lambda m: written(np.save, m),
    "mat": lambda m: written(savemat, {"file": m}),
    "mat sparse": lambda m: written(savemat, {"C": sparse.csc_matrix(m)}),
    "mat version 4": lambda m: written(savemat, {"C": m}, format="4"),
}


@pytest.mark.parametrize("form", NUMBER_FORMS)
def test_real_and_complex_entries_are_read_in_every_form(read, form):
    for matrix in (REAL, COMPLEX):
        found = read(NUMBER_FORMS[form](matrix))
        assert found.matrix.tolist() == matrix.tolist() and not found.notes


def test_a_row_or_column_of_j_is_not_labels(read):
    first_row = read("j,-j,j,j,-j\n" + table(Code.standard(4).matrix)).matrix
    np.testing.assert_array_equal(first_row, [[1j, -1j, 1j, 1j, -1j], *Code.standard(4).matrix])
    np.testing.assert_array_equal(read("j,1,1\nj,1,-1\n").matrix, [[1j, 1, 1], [1j, 1, -1]])


@pytest.mark.parametrize(
    ("contents", "shape", "message"),
    [
        (",1,1\n,1,-1\n", (2, 2), "column 1 is empty"),
        ("1;1;\n1;-1;\n", (2, 2), "column 3 is empty"),
        ("1\t1\t\n1\t-1\t\n", (2, 2), "column 3 is empty"),
        ("w,w^2\n1,1\n1,-1\n", (2, 2), r"line 1 \('w', 'w\^2', ...\) is taken for labels"),
        ("1/2,1/3\n1,1\n1,-1\n", (2, 2), "line 1 .* is taken for labels"),
        ("x,1,1\nx,1,-1\n", (2, 2), "column 1 .* is taken for labels"),
        ("pi,1,1\nsqrt(2),1,-1\n", (2, 2), "column 1 .* is taken for labels"),
        ("user1,user0\n1,1\n1,-1\n", (2, 2), "labels in line 1 are not in order"),
        ("1,2\n1,1\n1,-1\n", (2, 2), "line 1 looks like a numbering, and is left out"),
        ("1,2,3\n4,5,-16\n", (2, 3), "line 1 looks like a numbering, and is read as data"),
        ("1,5,7\n2,-3,1\n", (2, 3), "column 1 looks like a numbering, and is read as data"),
        ("1,1,1\n1,11,-1\n", (2, 3), "line 2, column 2: '11' is the only entry"),
    ],
)
def test_what_could_be_data_is_never_dropped_in_silence(read, contents, shape, message):
    found = read(contents)
    assert found.matrix.shape == shape and re.search(message, "".join(found.notes))


def test_packed_binary_rows_and_booleans(load):
    matrix = MATRICES["binary"]
    assert load(table(matrix, "")) == load(str((matrix > 0).tolist())) == Code(matrix)


@pytest.mark.parametrize(
    "suffix", [".txt", ".csv", ".tsv", ".m", ".py", ".json", ".npy", ".npz", ".mat", ".code"]
)
def test_a_saved_code_loads_again(tmp_path, suffix):
    awkward = [[1]], [[1, 0], [0, -1]], Code.standard(4, 1).matrix
    for matrix in (MATRICES["wide"], MATRICES["ternary"], *awkward):
        Code(matrix).save(tmp_path / f"code{suffix}")
        assert Code.load(tmp_path / f"code{suffix}") == Code(matrix)
    for matrix in map(np.array, (REAL / 3, COMPLEX / 7e5, [[10.0]], [[1.0, 2, 3], [2, 1, 0]])):
        formats.write(tmp_path / f"code{suffix}", matrix)
        found = formats.read(tmp_path / f"code{suffix}")
        assert found.matrix.tolist() == matrix.tolist() and not found.notes
    assert len(list(tmp_path.iterdir())) == 1


def test_other_programs_read_what_is_saved(tmp_path):
    code = Code.standard(8)
    readers = {
        "c.mat": lambda path: loadmat(path)["C"],
        "c.npy": np.load,
        "c.csv": lambda path: np.loadtxt(path, delimiter=","),
    }
    for name, read in readers.items():
        code.save(tmp_path / name)
        np.testing.assert_array_equal(read(tmp_path / name), code.matrix)


def test_the_stored_samples_open_and_are_what_is_saved(tmp_path):
    for version, matrix in [(1, Code.standard(4).matrix), (2, COMPLEX)]:
        sample = DATA / f"code_format_{version}.txt"
        formats.write(tmp_path / "code.txt", matrix)
        assert formats.read(sample).matrix.tolist() == matrix.tolist()
        assert (tmp_path / "code.txt").read_text() == sample.read_text()


def test_the_largest_code_fits_the_size_limit(load):
    assert load(written(np.savetxt, Code.standard(256).matrix)) == Code.standard(256)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("1,1,1\n1,-1\n1,1,-1\n", "line 2, column 3: this row has 2 entries, where others have 3"),
        ("1,1\n1,-1,1\n1,1,-1\n", "line 1, column 3: this row has 2"),
        ("# title\n\n1,1,1\n1,2x,-1\n", "line 4, column 2: '2x'"),
        ("1,x,1\n1,-1,1\n1,1,-1\n", "line 1, column 2: 'x'"),
        ("x,1\n1,-1\n1,1\n", "line 1, column 1: 'x'"),
        ("1,x,y\n1,-1,1\n1,1,-1\n", "line 1, column 2: 'x'"),
        ("0.5,0.5\n1,-1,1\n1,1,-1\n", "line 1, column 3: this row has 2"),
        ("nan,NaN\n1,1\n1,-1\n", "line 1, column 1: 'nan'"),
        ("1,1e999\n1,-1\n", "line 1, column 2: '1e999'"),
        ("1.0e+03 *\n1.5 2.5 1\n0.5 1.5 1\n", r"line 1, column 2: '\*'"),
        ("0110\n0120\n1011\n", "line 2"),
        ("1,1,1\n1,,-1\n", "line 2, column 2: an empty cell"),
        ("1,1,1\n#REF!,1,-1\n", "line 2, column 1: '#REF!'"),
        ("1,1,1\n1,nan,-1\n", "line 2, column 2: 'nan'"),
        ("++x+\n+-+-\n", "line 1, column 3: 'x'"),
        ("+ 1 + 1\n+ 1 - 1\n", "line 1, column 2"),
        ("C = [1 1 1; 1 x 1]", "line 1, row 2, column 2: 'x'"),
        ("[[1, 1],\n [1, -1]", "never closed"),
        ("[[1, ..., 1],\n [1, ..., -1]]", "line 1, column 2: '...'"),
        ("C = [1 0; 0 1] * 2 - 1", "follows the matrix"),
        ("C = 2 * [1 0; 0 1] - 1", "line 1"),
        ("A = [1 1; 1 -1]\nB = [1 0; 0 1]", "follows the matrix"),
        ("u0,u1,u2\n1,1,\n1,-1,\n", "line 1, column 3: the header names"),
        ("1,0\n1,0\n", "all zero"),
        ("", "no matrix"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not text"),
        ("# ud-cdma code, format 3\n++\n+-\n", "format 3.*newer"),
        ("# ud-cdma code, format 1: 4 chips, 2 users\n++\n+-\n", "says 4 chips"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM", "save with -v7"),
        (written(np.save, np.ones(5)), "two-dimensional"),
        (written(np.save, np.ones((8, 13)))[:-9], "damaged"),
        (written(savemat, {"C": [[1, 1], [1, np.nan]]}), r"matrix\[1, 1\]=nan"),
        (written(savemat, {"C": np.ones((8, 13))})[:-9], "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_a_faulty_file_is_refused_with_its_place(load, contents, message):
    with pytest.raises(ValueError, match=message):
        load(contents)


def test_one_of_several_matrices_must_be_named(load):
    contents = written(savemat, {"A": MATRICES["ternary"], "B": MATRICES["binary"]})
    with pytest.raises(ValueError, match="matrices A, B"):
        load(contents)
    assert load(contents, variable="B") == Code(MATRICES["binary"])


def test_a_transposed_matrix_gets_a_message(load):
    code = Code.standard(8)
    with pytest.warns(codes.CodeWarning, match="looks transposed"):
        assert load(table(code.matrix.T)).chips == 13
    with pytest.raises(ValueError, match="looks transposed"):
        load(table(Code.standard(128).matrix.T))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load(table(code.matrix.T), transpose=True) == code
        assert load(table(code.matrix.T), transpose=False).chips == 13


def test_a_matrix_that_is_not_uniquely_decodable_gets_a_warning(load):
    with pytest.warns(codes.CodeWarning, match="not uniquely decodable: the words 100 and 001"):
        load("+++\n+-+\n")


def test_a_large_file_is_refused_unread_and_so_is_one_that_unpacks_large(load, tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(2**40)
    with pytest.raises(ValueError, match="too large: the limit is 16 MiB"):
        Code.load(tmp_path / "huge")
    zeros = np.zeros((4200, 4200), np.int8)
    for contents in (
        written(np.savez_compressed, zeros),
        written(savemat, {"C": zeros}, do_compression=True),
        written(savemat, {"C": sparse.csc_matrix((10**5, 10**5))}),
    ):
        with pytest.raises(ValueError, match="too large once unpacked"):
            load(contents)


def test_a_crash_of_scipy_is_a_message(load, tmp_path, monkeypatch):
    (tmp_path / "scipy.py").write_text("import os; os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(ValueError, match="damaged .SciPy crashed"):
        load(written(savemat, {"C": REAL}))


def test_loading_runs_no_code(load, tmp_path):
    marker = tmp_path / "ran"

    class Marks:
        def __reduce__(self):
            return open, (str(marker), "w")

    for contents in (
        written(np.save, np.array([[Marks()]])),
        written(np.savez, np.array([[Marks()]])),
        pickle.dumps(Marks()),
        f"[[1, open({str(marker)!r}, 'w')]]",
    ):
        with pytest.raises(ValueError):
            load(contents)
    assert not marker.exists()


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Code.standard(4).save(tmp_path / "code.txt")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*code\.txt"):
        Code.standard(8).save(tmp_path / "code.txt")
    assert [Code.load(path) for path in tmp_path.iterdir()] == [Code.standard(4)]


SAMPLES = [as_bytes(form(MATRICES["ternary"])) for form in FORMS.values()]
SAMPLES += [as_bytes(form(COMPLEX)) for form in NUMBER_FORMS.values()]
PIECES = [*"01+-,;.\t\n []{}()'\"#%|&=eajT\u2212", "...", "C = ", "np.array(", "1.0", "\\\\", "a^"]


@st.composite
def damaged_files(draw):
    data = bytearray(draw(st.sampled_from(SAMPLES)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        new = draw(st.binary(max_size=4) | st.sampled_from(PIECES).map(str.encode))
        data[at : at + draw(st.sampled_from([0, len(new), 5]))] = new
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
@given(damaged_files() | st.lists(st.sampled_from(PIECES)).map("".join) | st.binary())
def test_fuzz_any_file_gives_a_code_or_a_message(load, tmp_path_factory, contents):
    try:
        assert load(contents).users <= 13 + len(contents)
    except ValueError as error:
        assert "code: " in str(error)
    with contextlib.suppress(ValueError):
        forms.parse_gf16(
            formats.read_text(next(tmp_path_factory.getbasetemp().glob("codes*/code")))
        )


@given(
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["", "My code\n", "a,b,c,d,e\n"]),
    st.integers(0, 19),
    st.sampled_from(["x", "0.5.", "2-", "nan", "1e", "l", "?", "inf", "1x", "1/2"]),
)
def test_fuzz_a_stray_value_is_found_wherever_it_is(load, between, title, at, stray):
    cells = MATRICES["ternary"].astype(object)
    cells.flat[at] = stray
    text = title + "\n".join(between.join(map(str, row)) for row in cells)
    with pytest.raises(ValueError, match=f"line {at // 5 + 1 + bool(title)}, column {at % 5 + 1}"):
        load(text)
