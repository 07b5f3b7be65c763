"""Workbooks read as they look in a spreadsheet program."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from samples import HEADER, ROWS, workbook

import mccp


def test_a_workbook_that_unpacks_too_far_is_refused(write, monkeypatch):
    from mccp.problem import limits

    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1000))
    content = workbook([HEADER, *ROWS])
    assert zipfile.is_zipfile(io.BytesIO(content))
    with pytest.raises(mccp.InputError, match="unpacked bytes is past the limit"):
        mccp.read(write("big.xlsx", content), p=1)


def with_sheet_text(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if "sheet1" in name:
                part, count = re.subn(old, new, part)
                assert count
            target.writestr(name, part)
    return file.getvalue()


NO_VALUE = rb"<v ?/>|<v></v>"


@pytest.mark.parametrize("role", ["id", "demand", "min_load", "required", "forbidden"])
def test_a_formula_without_a_value_is_an_error_that_names_its_cell(write, role):
    content = workbook([["x", "y", role], [0, 0, 1], [1, 1, "=2-2"]])
    for saved in (content, with_sheet_text(content, NO_VALUE, b"<v>0</v>")):  # as XlsxWriter does
        with pytest.raises(
            mccp.InputError, match=r"cell C3: the formula =2-2 .* calculate and save"
        ):
            mccp.read(write("a.xlsx", saved), p=1)


def test_formulas_in_distances_are_errors_and_others_are_harmless(write):
    clients = write("c.xlsx", workbook([["id", "remark"], ["a", "=1+1"], ["b", "fine"]]))
    for rows in ([["id", "a", "b"], ["a", 0, "=1+1"]], [["from", "to", "km"], ["a", "b", "=1+1"]]):
        with pytest.raises(mccp.InputError, match="cell C2"):
            mccp.read(clients, distances=write("d.xlsx", workbook(rows)), p=1)
    assert mccp.read(clients, distances=np.ones((2, 2)), p=1).n_clients == 2
    content = workbook([["x", "y", "min_load"], [0, 0, "=1+1"]])
    stored = with_sheet_text(content, NO_VALUE, b"<v>2</v>")
    assert mccp.read(write("a.xlsx", stored), p=1).min_load[0, 0] == 2
    empty_text = with_sheet_text(content, rb'r="C2"', b'r="C2" t="str"')
    assert mccp.read(write("a.xlsx", empty_text), p=1).min_load[0, 0] == 0


def test_a_merged_cell_counts_for_all_that_it_covers(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Shops"], ["x", "y", "min_load", "required"], [1, 2, 5, "yes"], [3, 4], [7, None, 2]]
    for row in rows:
        book.active.append(row)
    for cells in ("A1:D1", "C3:C4", "D3:D4", "A5:B5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    instance = mccp.read(tmp_path / "a.xlsx", p=2)
    assert instance.min_load.ravel().tolist() == [5, 5, 2]
    assert instance.required.tolist() == [True, True, False]
    assert instance.points[2].tolist() == [7, 7]


def test_merged_cells_of_an_ods_sheet_count_and_a_librarys_fault_is_not_the_files(
    tmp_path, monkeypatch
):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, more=""):
        start = f'<table:table-cell office:value-type="string" {more}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    rows = (
        row(cell("x"), cell("y"), cell("demand")),
        row(cell(0), cell(0), cell(7, 'table:number-rows-spanned="2"')),
        row(cell(1), cell(0), "<table:covered-table-cell/>"),
    )
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="S">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    assert mccp.read(path, p=1).demand.ravel().tolist() == [7, 7]
    monkeypatch.setattr("python_calamine.SheetTypeEnum", None)
    with pytest.raises(AttributeError):
        mccp.read(path, p=1)
