"""Files as people save them give what clean ones give."""

import re

import numpy as np
import pytest

import pdfbayes as pb
from helpers.data_cases import FORMAT1, edit, toy_counts, toy_folder, toy_points

TABLES = ("born_bins.csv", "counts.csv", "points.csv")
MATRICES = ("response.csv", "scale.csv", "width_down.csv")


def rows(change, separator=","):
    return lambda text: "".join(separator.join(change(line.split(","))) + "\n" for line in text.splitlines())


def numbers(change):
    return lambda text: re.sub(r"(?<![\w.])-?\d+\.?\d*", lambda match: change(float(match[0])), text)


def decimal_commas(separator):
    return lambda text: text.replace(",", separator).replace(".", ",")


def encoded(encoding, mark="", end="\n"):
    return lambda text: (mark + "# Müller’s Q² bins\n" + text).replace("\n", end).encode(encoding)


ENCODINGS = {
    "utf-8 with a mark": encoded("utf-8-sig"),
    "two marks": encoded("utf-8-sig", "\ufeff"),
    "utf-16": encoded("utf-16", end="\r\n"),
    "utf-16 big-endian": encoded("utf-16-be", "\ufeff"),
    "utf-16 without a mark": encoded("utf-16-le"),
    "utf-32": encoded("utf-32"),
    "windows-1252": encoded("cp1252", end="\r\n"),
    "windows-1251": lambda text: ("# Сечения\n" + text).encode("cp1251"),
    "shift-jis": lambda text: ("# 表\n" + text).encode("cp932"),
    "mac line ends": encoded("utf-8", end="\r"),
    "ctrl-z": lambda text: text + "\x1a",
    "no last line end": str.rstrip,
}
LAYOUTS = {
    "semicolons": rows(list, ";"),
    "semicolons with decimal commas": decimal_commas(";"),
    "tabs": rows(list, "\t"),
    "tabs with decimal commas": decimal_commas("\t"),
    "runs of tabs": rows(lambda cells: [cell + "\t" * (len(cell) < 4) for cell in cells], "\t"),
    "aligned spaces": rows(lambda cells: [cell.rjust(22) for cell in cells], " "),
    "spaces with decimal commas": decimal_commas(" "),
    "spaces after commas": rows(list, ", "),
    "quoted decimal commas": rows(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
    "trailing separators": rows(lambda cells: [*cells, "", ""]),
    "starts in column B": rows(lambda cells: ["", *cells], ";"),
    "markdown": lambda text: rows(lambda cells: ["", *cells, ""], "|")(text).replace("\n", "\n|---|---|\n", 1),
    "title": lambda text: "Table 3: x and Q2 of run 2006, 318 GeV\n\n" + text,
    "title in a spreadsheet": lambda text: 'sep=;\n"Run; final";2006;;;\n;;;;\n' + decimal_commas(";")(text),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,,\n  \n"),
    "comments": lambda text: "#########\n" + text.replace("\n", "\n# 1,2,3,4,5\n% so\n! so\n"),
    "comments after rows": lambda text: re.sub(r"(?m)(?<=\d)$", "  # checked, twice", text),
    "fortran": numbers(lambda value: f"{value:.5E}".replace("E", "D")),
    "fortran in lower case": numbers(lambda value: f"{value:.5e}".replace("e", "d")),
    "counts as 12.0": numbers(str),
    "unicode minus": lambda text: text.replace("-", "−"),
}
HEADERS = {
    "upper case": str.upper,
    "other order": rows(reversed),
    "other spelling": lambda text: text.replace("q2_min", "Q² low [GeV^2]").replace("events", "Counts"),
    "spaces in aligned headings": lambda text: rows(list, "   ")(text.replace("_m", " m")),
    "as numpy writes it": lambda text: "# " + text.replace(",", " ", text.partition("\n")[0].count(",")),
    "as pandas writes it": lambda text: "".join(f"{i - 1 if i else ''},{s}\n" for i, s in enumerate(text.splitlines())),
    "a column of notes": lambda text: text.replace("\n", ",Notes\n", 1).rstrip() + ',"seen, 2 times"\n',
    "a row of units": lambda text: text.replace("\n", "\n-,-,GeV²,[GeV^2],\n", 1),
    "spaces between thousands": lambda text: text.replace("1234", "1\u202f234").replace("1500,", "1 500,"),
    "a count with a thousands point": lambda text: decimal_commas(";")(text).replace("1234", "1.234"),
}


def assert_reads_the_same(tmp_path, files, change):
    folder = toy_folder(tmp_path)
    for name in files:
        content = change((folder / name).read_text())
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert any((folder / name).read_bytes() != (FORMAT1 / name).read_bytes() for name in files)
    assert pb.load_data(folder).samples == (toy_counts(), toy_points())


@pytest.mark.parametrize("form", ENCODINGS)
def test_encodings_and_line_ends(tmp_path, form):
    assert_reads_the_same(tmp_path, (*TABLES, *MATRICES, "dataset.toml"), ENCODINGS[form])


@pytest.mark.parametrize("form", LAYOUTS)
def test_layouts(tmp_path, form):
    assert_reads_the_same(tmp_path, TABLES + MATRICES, LAYOUTS[form])


@pytest.mark.parametrize("form", HEADERS)
def test_headers(tmp_path, form):
    assert_reads_the_same(tmp_path, TABLES, HEADERS[form])


@pytest.mark.parametrize(("header", "label"), [(",0,1,2,3", "{}"), ("bin,1,2,3,4", "m{}"), ("a,b,c,d,e", "bin {}")])
def test_labels_around_a_matrix(tmp_path, header, label):
    def labelled(text):
        return "\n".join([header, *(f"{label.format(i)},{line}" for i, line in enumerate(text.splitlines()))])

    assert_reads_the_same(tmp_path, MATRICES, labelled)


def test_fortran_leaves_out_the_letter_of_a_long_exponent(tmp_path):
    folder = toy_folder(tmp_path)
    edit(folder / "response.csv", "0.002", "0.2500-101")
    assert pb.load_data(folder).samples[0].response[1, 3] == 0.25e-101


def test_matrices_with_a_row_for_each_born_bin(tmp_path):
    folder = toy_folder(tmp_path)
    for name in MATRICES:
        np.savetxt(folder / name, np.loadtxt(folder / name, delimiter=",").T)
    np.save(folder / "width_up.npy", np.load(folder / "width_up.npy").T.astype(">f8"))
    edit(folder / "dataset.toml", "[samples.systematics]", 'rows = "born"\n[samples.systematics]')
    assert pb.load_data(folder).samples[0] == toy_counts()


def test_a_windows_path_and_a_beam_in_another_spelling(tmp_path):
    folder = toy_folder(tmp_path)
    (folder / "tables").mkdir()
    (folder / "counts.csv").rename(folder / "tables" / "counts.csv")
    edit(folder / "dataset.toml", '"counts.csv"', r"'tables\counts.csv'")
    edit(folder / "dataset.toml", '"e+"', '"E+p"')
    assert pb.load_data(folder / "dataset.toml").samples[0] == toy_counts()


def test_a_name_in_a_code_page_is_read_with_a_warning(tmp_path):
    manifest = toy_folder(tmp_path) / "dataset.toml"
    manifest.write_bytes(manifest.read_text().replace("Toy", "Müller").encode("cp1252"))
    with pytest.warns(UserWarning, match="does not say its code page"):
        assert pb.load_data(manifest).name == "Müller"


def test_one_line_in_a_code_page_does_not_garble_the_others(tmp_path):
    manifest = toy_folder(tmp_path) / "dataset.toml"
    manifest.write_bytes("# café\n".encode("cp1252") + manifest.read_text().replace("Toy", "Żółw").encode())
    assert pb.load_data(manifest).name == "Żółw"
