import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kfteach.tables import _reader, read_table

CLEAN = "time,estimate,n\n1972,27.5,1613\n1973,29.6,1503\n1976,31,982\n"
AREAS = ("time", "area", "estimate", "se")

SAME_TABLE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in a note": (CLEAN + "Источник: опрос\n").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1613", "1.613"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": "|time|estimate|n|\n|-|-|-|\n|1972|27.5|1613|\n|1973|29.6|1503|\n|1976|31|982|\n",
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,,\n",
    "quoted": '"time", "estimate", "n"\n"1972", "27.5", "1,613"\n1973,29.6,"1,503"\n1976,31,982',
    "headings": CLEAN.replace("time,estimate,n", " YEAR ,Estimate\u00a0,Sample_Size"),
    "title": 'Polls, by year; "final"\n\nTime,of export\n' + CLEAN,
    "units": CLEAN.replace("n\n", "n\nyear,%,persons\n"),
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "source with numbers": CLEAN + "\nSource: GSS, 1972, 1976\n1) Provisional figure\n",
    "sentence": CLEAN + "Counted from the public file, 2024\n",
    "total": CLEAN + "Total,88.1,4098\n",
    "cell of two lines": CLEAN.replace("n\n", "n,note\n").replace("1613", '1613,"a,\nb"'),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_each_way_of_saving_gives_the_clean_table(read, name):
    expected = {"time": [1972, 1973, 1976], "estimate": [27.5, 29.6, 31], "n": [1613, 1503, 982]}
    assert read(SAME_TABLE[name]).to_dict("list") == expected


def test_index_is_the_row_in_the_file_and_dropped_rows_are_reported(read):
    table = read("Title\n\ntime,estimate,n\n1972,1,5\n\n1973,2,5\nSource: us\n")
    assert table.index.tolist() == [4, 6]
    assert "Row 7" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("last", "shown"),
    [
        ("1977,about 30,1500", "'about 30'"),
        ("197x,30,1500", "'197x'"),
        ("last year,30,1500", "'last year'"),
        ("early in May,30,", "'early in May'"),
        (",30,1500", "empty cell"),
        ("l977,3O,15OO", "'l977'"),
        ("1977;30;1500", "'1977;30;1500'"),
        ("1977,30,1,500", "more cells"),
        ('1977,30,1500,"open\n1978,31,1500', "quotation mark"),
    ],
)
def test_a_bad_last_row_is_not_taken_for_a_note(read, last, shown):
    with pytest.raises(ValueError, match=f"Row 5.*{shown}"):
        read(CLEAN + last + "\n")


def test_a_bad_first_row_is_not_taken_for_units(read):
    with pytest.raises(ValueError, match="Row 2.*'197x'"):
        read(CLEAN.replace("1972", "197x"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,estimate,n\n", "no data"),
        ("Title\ntime,estimate,base\n1,2,3", "(?s)row 2.*'base'.*--n-column.*sample size"),
        ("time,estimate,estimate,n\n1,2,3,4", "column 2.*column 3.*--estimate-column"),
        ("year,week,estimate,n\n2020,1,3,4", "'year'.*'week'.*--time-column"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "old .xls"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
    ],
)
def test_unusable_files_get_their_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_choice_of_columns(read):
    text = "date,time,Labor (%),n,se,wave\nx,1,40,100,2,3\n"
    assert list(read(text, names={"estimate": "labor"})) == ["time", "estimate", "se"]
    table = read(text, optional=["wave", "group"], names={"estimate": "labor", "n": "N"})
    assert table.to_dict("list") == {"time": [1], "estimate": [40], "n": [100], "wave": [3]}
    assert table["wave"].dtype.kind == "i"
    with pytest.raises(ValueError, match="--group-column is 'zone'"):
        read(text, optional=["group"], names={"estimate": "labor", "group": "zone"})
    with pytest.raises(ValueError, match="Row 2.*'1.5' is not a whole number"):
        read("time,wave\n1,1.5", ["time", "wave"])


def areas(*names):
    return "time,area,estimate,se\n" + "".join(f"2020,{name},5,1\n" for name in names)


def test_names_stay_as_written(read):
    names = ["NA", "01", "1", "None", "Total", "=1+1", "São Paulo", "東京"]
    assert read(areas(*names), AREAS)["area"].tolist() == names
    assert read(areas("Sa\u0303o\u00a0Paulo "), AREAS)["area"].tolist() == ["São Paulo"]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["São Paulo", "Goiás", "Triângulo"]),
        ("cp1252", ["Goiânia", "Uberlândia"]),
        ("cp1252", ["Köln", "Thüringen"]),
        ("cp1250", ["Łódź", "Śląskie"]),
        ("cp1250", ["Středočeský", "Plzeňský"]),
        ("cp1251", ["Москва", "Тверская область"]),
    ],
)
def test_a_code_page_that_the_letters_reveal(read, page, names):
    assert read(areas(*names).encode(page), AREAS)["area"].tolist() == names


def test_a_code_page_in_doubt_matters_only_for_text_that_is_used(read):
    data = areas("Győr").encode("cp1250")
    with pytest.raises(ValueError, match="Row 2.*Gyõr.*Győr.*--encoding"):
        read(data, AREAS)
    assert read(data, AREAS, encoding="cp1250")["area"].tolist() == ["Győr"]
    assert read(data)["estimate"].tolist() == [5]
    with pytest.raises(ValueError, match="Row 2 is not valid utf-8"):
        read(data, encoding="utf-8")
    with pytest.raises(ValueError, match="not known"):
        read(data, encoding="klingon")


def test_a_stray_byte_in_utf8_matters_only_in_text_that_is_used(read):
    data = areas("São Paulo", "Goiás").encode()
    assert read(data + b"Source: \xe9\n", AREAS)["area"].tolist() == ["São Paulo", "Goiás"]
    with pytest.raises(ValueError, match="Row 4.*damaged letter"):
        read(data + b"2020,Par\xe1,5,1\n", AREAS)


def test_size_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="1,000,000 rows"):
        read(CLEAN + "1,2,3\n" * 1_000_000)
    monkeypatch.setattr(_reader, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(CLEAN)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.integers(0, len(CLEAN)), st.text('0129,.;:-/%"\n\r eQWT²٣é', max_size=6))
def test_any_damage_gives_a_table_or_a_message(tmp_path_factory, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes((CLEAN[:at] + junk + CLEAN[at:]).encode())
    try:
        assert isinstance(read_table(path), pd.DataFrame)
    except ValueError as error:
        assert str(error).startswith(("Row ", "A column is missing", "The file"))
