import csv
import json
import os
import threading
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandits.errors import InputError
from bandits.tables import find_column, limits, numbers, read, read_table, write_table

CLEAN = 'system,note,trials\n007,"Crème, ""brûlée""",10\nNA,"two\nlines",20\n7,,30\n'
CELLS = {
    "system": ["007", "NA", "7"],
    "note": ['Crème, "brûlée"', "two\nlines", ""],
    "trials": ["10", "20", "30"],
}
RECORDS = pd.DataFrame(CELLS).assign(trials=[10, 20.0, 30]).to_dict("records")
SEMICOLONS = 'system;note;trials\n007;"Crème, ""brûlée""";10\nNA;"two\nlines";20\n7;;30\n'
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def save(content, name="table.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "two encodings": CLEAN.encode().replace("û".encode(), b"\xfb"),
    "nul padding": CLEAN.replace("007", "007\0\0"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "spaces": SEMICOLONS.replace(";", "; "),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "title": "Results, March\n\n" + SEMICOLONS,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n7", "\n\n,,\n7") + "\n\n",
    "trailing separators": SEMICOLONS.replace("0\n", "0;;\n").replace("trials", "trials;"),
    "repeated header": CLEAN.replace("\n7", "\nsystem,note,trials\n7"),
    "total": CLEAN + "Total,,60\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "json": json.dumps(RECORDS),
    "wrapped json": json.dumps({"version": 1, "rows": RECORDS}),
    "json columns": json.dumps(CELLS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_a_clean_one(save, form):
    assert read_table(save(SAVED[form])).to_dict("list") == CELLS


def test_rows_keep_their_numbers_and_those_left_out_are_counted(save, caplog):
    assert list(read_table(save("Title\na,b\n1,2\n\na,b\n3,4\n")).index) == [3, 6]
    assert "left out 2 rows" in caplog.text


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("system\na;b\nc\nd\n", {"system": ["a;b", "c", "d"]}),
        ("My systems\nSystem\na\n", {"System": ["a"]}),
        ("Run,by,me\nsystem,trials\na,1\nb,2\n", {"system": ["a", "b"], "trials": ["1", "2"]}),
        ("a,b,c\n1\n2,3\n", {"a": ["1", "2"], "b": ["", "3"], "c": ["", ""]}),
        ('a\tb\n"Hi" he said\t1\n', {"a": ['"Hi" he said'], "b": ["1"]}),
        ("a,b\nx,1\nTotal,5\n", {"a": ["x", "Total"], "b": ["1", "5"]}),
        ('a,b\n1,"x;\ny;\nz;\n;1"\n', {"a": ["1"], "b": ["x;\ny;\nz;\n;1"]}),
        ("[id],b\n1,2\n", {"[id]": ["1"], "b": ["2"]}),
        ('{"a": {"b": true}, "c": [1], "d": null}', {"a.b": ["true"], "c": ["[1]"], "d": [""]}),
    ],
)
def test_awkward_tables(save, content, cells):
    assert read_table(save(content), expect=("system", "trials")).to_dict("list") == cells


def test_a_long_file_keeps_every_cell_in_its_row(save):
    cells = [str(n * n % 701) for n in range(2000)]
    text = "a,b\n" + "".join(f"{cell},{cell}{' ' * (n % 2)}\n" for n, cell in enumerate(cells))
    assert read_table(save(text)).to_dict("list") == {"a": cells, "b": cells}


def test_a_very_long_cell(save):
    assert len(read_table(save(f'a,b\n"{"x" * 2_000_000}",1\n2,3\n')).iloc[0, 0]) == 2_000_000


def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in [["Title"], [], list(CELLS), *(list(record.values()) for record in RECORDS)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx", expect=["system"]).to_dict("list") == CELLS
    assert "only the sheet 'data'" in caplog.text


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert read_table(pipe).to_dict("list") == CELLS


def test_a_dataframe_keeps_its_values_and_is_not_changed():
    frame = pd.DataFrame({0: [True], " b ": [1.5]}, index=pd.Index([7], name="task"))
    assert read_table(frame).to_dict("list") == {"task": [7], "0": [True], "b": [1.5]}
    assert list(frame.columns) == [0, " b "]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "it is empty"),
        ("a,b\n1,2\n1,2,3\n4,5\n6,7\n", "row 3 has 3 cells but the header has 2"),
        ('a,b\n"1,2\n3,4\n', "quote on or before line 3"),
        (b"\x89PNG\0\0\0\rIHDR", "not text"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        ('[{"a": 1},]', "not valid JSON"),
        ('["a"]', "one JSON object a row"),
        ("[" * 40 + "]" * 40, "32 levels of nesting"),
        pytest.param("[" * 100_000, "32 levels of nesting", id="deep"),
        pytest.param("a," * 10_001, "10,000 columns", id="wide"),
    ],
)
def test_bad_files_are_refused_with_the_cause(save, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read_table(save(content))


@pytest.mark.parametrize(("module", "limit"), [(read, "MAX_BYTES"), (limits, "MAX_ROWS")])
def test_limits_on_size(save, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="past the limit of 2 "):
        read_table(save(CLEAN))


def test_what_is_not_a_file(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv", "a\0b", 3):
        with pytest.raises(InputError):
            read_table(source)


def test_find_column(save):
    frame = read_table(save("Task ID,id,Label,label\n1,2,3,4\n"))
    assert find_column(frame, ("task_id", "id")) == "Task ID"
    assert find_column(frame, "label", given="label") == "label"
    assert find_column(frame, "worker", required=False) is None
    with pytest.raises(InputError, match=r"'worker'.*'Task ID', 'id'.*--worker-column"):
        find_column(frame, "worker", flag="--worker-column")
    with pytest.raises(InputError, match="more than one column is named 'label'"):
        find_column(frame, "label")


def column_of(save, separator, cells):
    return read_table(save(f"a{separator}x\n" + "".join(f'1{separator}"{c}"\n' for c in cells)))


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["0,25", "1.234,5", "1,500"], [0.25, 1234.5, 1.5]),
        (";", ["0.25", "1.500"], [0.25, 1.5]),
        (",", ["1,500", "1.500", "1 200"], [1500, 1.5, 1200]),
        ("\t", ["25%", "−1e2", ".5", ""], [0.25, -100, 0.5, -7]),
    ],
)
def test_numbers(save, separator, cells, values):
    assert numbers(column_of(save, separator, cells), "x", blank=-7).tolist() == values


@pytest.mark.parametrize("bad", ["", "nan", "inf", "1e999", "about 2", "1.500", "1,500", "1_0"])
def test_numbers_names_the_row_and_value(save, bad):
    with pytest.raises(InputError, match=f"row 3, column 'x': .?{bad or 'an empty cell'}"):
        numbers(column_of(save, ";", ["1", bad]), "x")


def test_numbers_of_a_dataframe():
    assert numbers(pd.DataFrame({"x": [1.234, 1e-9, 3]}), "x").tolist() == [1.234, 1e-9, 3]


RISKY = ["007", "7", "NA", "=1+1", "'=x", "''=x", "'a", "+1", "-1", "-a", "@b", "a;b", "1e5"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("columns", [["=id"], ["=id", "text"]])
def test_what_is_written_reads_back_the_same(tmp_path, suffix, columns):
    cells = dict.fromkeys(columns, RISKY)
    write_table(pd.DataFrame(cells), tmp_path / f"out{suffix}")
    assert read_table(tmp_path / f"out{suffix}").to_dict("list") == cells


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=a": ["=1+1", "\t@x"], "n": [-1, 2**60], "x": [-0.5, np.nan]})
    write_table(frame, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["'=a", "n", "x"], ["'=1+1", "-1", "-0.5"], ["'\t@x", str(2**60), ""]]
    write_table(frame, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(c.value, c.data_type) for c in sheet[2]] == [("=1+1", "s"), (-1, "n"), (-0.5, "n")]
    assert sheet["B3"].value == str(2**60)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.xlsx").write_text("old")
    for target in (path, tmp_path, tmp_path / "absent" / "out.csv"):
        with pytest.raises(InputError, match="cannot write"):
            write_table(pd.DataFrame({"a": ["x" * 40_000]}), target)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


PIECES = [bytes([byte]) for byte in b"a1,;\t\n\r\"'={}[]: \0\xe9\xff\xfe"] + [
    b'"\\ud800"',
    b'{"a":',
]


@seeded
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join))
def test_any_bytes_give_text_cells_or_an_input_error(save, content):
    with suppress(InputError):
        frame = read_table(save(content))
        assert frame.columns.is_unique
        assert all(isinstance(cell, str) for cell in frame.to_numpy().ravel())


TEXT = st.text("a1,;|\t\n\"'=-é ", max_size=6).map(str.strip)


@seeded
@given(st.lists(st.tuples(TEXT.filter(bool), TEXT), min_size=1), st.sampled_from(["csv", "tsv"]))
def test_any_text_reads_back_the_same(save, rows, suffix):
    write_table(pd.DataFrame(rows, columns=["task", "text"]), path := save("", f"out.{suffix}"))
    assert list(read_table(path).itertuples(index=False, name=None)) == rows
