import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from bandits.errors import InputError
from bandits.tables import read_table, text, write_table

CELLS = {"task": ["007", "=1+1", "'=x"], "n": ["1", "", "3"]}


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json", ".jsonl", ".parquet", ".xlsx"])
@pytest.mark.parametrize("packing", ["", ".gz", ".zip"])
def test_each_format_reads_back_also_from_an_archive(tmp_path, suffix, packing):
    write_table(pd.DataFrame(CELLS).assign(n=[1, np.nan, 3]), plain := tmp_path / f"t{suffix}")
    path = tmp_path / f"t{suffix}{packing}"
    if packing == ".gz":
        path.write_bytes(gzip.compress(plain.read_bytes()))
    elif packing:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(plain, f"folder/{plain.name}")
            archive.writestr("__MACOSX/._t", "junk")
    assert read_table(path).to_dict("list") == CELLS


def test_json_and_parquet_keep_types(tmp_path):
    frame = pd.DataFrame({"id": ["007", 7], "p": [0.5, np.nan], "n": [1, 2]})
    write_table(frame, tmp_path / "t.json")
    assert json.loads((tmp_path / "t.json").read_text())[1] == {"id": 7, "p": None, "n": 2}
    write_table(frame, tmp_path / "t.parquet")
    stored = pd.read_parquet(tmp_path / "t.parquet")
    assert (stored["id"].tolist(), stored["n"].tolist()) == (["007", "7"], [1, 2])


def test_nested_parquet_reads_as_json_does(tmp_path):
    pd.DataFrame({"a": [{"b": True}], "c": [["x", "y"]]}).to_parquet(tmp_path / "t.parquet")
    cells = read_table(tmp_path / "t.parquet").to_dict("list")
    assert cells == {"a.b": ["true"], "c": ['["x", "y"]']}


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"a,b\n" * 99)[:-12], "damaged"),
        (b"PAR1\x15junk", "not a readable Parquet"),
        (zipped(a="x,y\n1,2\n", b="x,y\n1,2\n"), "several tables, 'a', 'b'"),
        (zipped(a='x,y\n"1,2\n'), "a: a quote"),
        (zipped(README="hello"), "holds no table"),
    ],
    ids=range(5),
)
def test_bad_archives(tmp_path, content, message):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t")


def test_an_endless_line_is_refused_before_it_is_all_read(monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="1,000 bytes in a line"):
        text.load(stream := io.BytesIO(b"x" * 20_000_000), 10**9, "bytes", lines=True)
    assert stream.tell() < 10_000_000


@pytest.mark.parametrize("last", ["", "\n5"])  # a short row needs the other parser
def test_both_parsers_read_alike(tmp_path, last):
    (tmp_path / "t.csv").write_text(f'a,b\n 1 ,"x,""y""\nz"\n\n\'=2,é \n3" nail,{last}', "utf-8")
    frame = read_table(tmp_path / "t.csv")[:3]
    assert frame.to_dict("list") == {"a": ["1", "=2", '3" nail'], "b": ['x,"y"\nz', "é", ""]}
    assert list(frame.index) == [2, 4, 5]
