import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeloop.data import limits
from spikeloop.data.load import load_dataset, load_features
from spikeloop.data.options import DataOptions
from spikeloop.data.tables.choosing import select
from spikeloop.data.tables.files import read_text_table
from spikeloop.support.errors import InputError

FEATURES = [[i + 0.5, 1000.25 + i, -i] for i in range(12)]
LABELS = ["chêne", "red pine"] * 6
HEADER = "Größe,mass_kg,depth,tree\n"
BODY = "".join(f"{a},{b},{c},{name}\n" for (a, b, c), name in zip(FEATURES, LABELS, strict=True))
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def reordered(order, text=CLEAN):
    return each_line(lambda line: ",".join(line.split(",")[i] for i in order), text)


def read_table(path, options):
    samples = read_text_table(path, options, None)
    return select(samples, options, ()).rows(samples)


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "trees.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace("red pine", '"red pine"').replace(",", "   "),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands points": re.sub(r";1(\d{3})", r";1.\1", GERMAN),
    "thousands commas": re.sub(r",1(\d{3}\.25)", r',"1,\1"', CLEAN),
    "everything at once": ("Bäume;;;\n;;;\n" + GERMAN).replace("\n", "\r\n").encode("cp1252"),
    "separator hint": "sep=;\n" + GERMAN,
    "padded quotes": each_line(lambda line: '"' + line.replace(",", '" , "') + '" '),
    "blank rows": "\n" + CLEAN.replace("pine\n", "pine\n\n  \n,,,\n"),
    "title": "Trees\n" + CLEAN,
    "title with commas": "Trees, plot 7, 2024\n\n" + CLEAN,
    "comments": "# a, b, c, d\n# Exported: 2024\n" + CLEAN,
    "group names": "Size,,Other,\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "numpy.savetxt": "# " + CLEAN.replace("red pine", '"red pine"').replace(",", " "),
    "empty outer columns": each_line(lambda line: f",{line},"),
    "label first": reordered([3, 0, 1, 2]),
    "pandas index": "," + HEADER + "".join(f"{i},{r}\n" for i, r in enumerate(BODY.splitlines())),
    "decomposed accent": CLEAN.replace("ê", "e\u0302", 1),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "pandas header": "0,1,2,tree\n" + BODY.replace("chêne", "chêne "),
    "no header": BODY,
    "R's write.table": HEADER + "".join(f'"{i}",{r}\n' for i, r in enumerate(BODY.splitlines(), 1)),
    "R's write.table below a title": "Trees\n"
    + each_line(
        lambda line: line + ",",
        HEADER + "".join(f"t{i},{r}\n" for i, r in enumerate(BODY.splitlines())),
    ),
    "negatives in brackets": re.sub(r"-(\d+)", r"(\1)", CLEAN),
    "trailing minus": re.sub(r"-(\d+)", r"\1-", CLEAN),
    "doubled tabs": CLEAN.replace(",", "\t").replace("\t1003", "\t\t1003"),
    "no header, blanks and a tab": re.sub(r",(\D+)\n", r'\t"\1"\n', BODY).replace(",", "   "),
    "gzip": gzip.compress(GERMAN.encode("utf-16")),
    "ARFF": "% \"a\" tree\n@RELATION t\n@attribute Größe real\n@attribute 'mass_kg' numeric\n"
    "@attribute depth integer\n@attribute tree {chêne, 'red pine'}\n\n@data\n"
    + BODY.replace("red pine", " 'red pine' % it's, tall"),
    "title and no header": "Trees\n" + BODY,
    "no header, decimal commas": GERMAN.split("\n", 1)[1],
}


@pytest.mark.parametrize("name", SAME)
def test_a_table_reads_the_same_however_it_was_saved(save, name):
    samples = read_table(save(SAME[name]), DataOptions())
    assert samples.features.tolist() == FEATURES
    assert samples.labels.tolist() == LABELS
    names = load_dataset(save(SAME[name])).schema.feature_names
    if "no header" in name:
        assert names is None
    elif name != "pandas header":
        assert names == ("Größe", "mass_kg", "depth")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("title", "starts on row 2"),
        ("pandas index", "left out column 1"),
        ("cp1252", "Windows-1252"),
    ],
)
def test_nothing_is_skipped_or_assumed_silently(save, caplog, name, said):
    load_dataset(save(CLEAN), label="tree")
    assert not caplog.text
    load_dataset(save(SAME[name]))
    assert said in caplog.text


NUMBERED = CLEAN.replace("chêne", "1").replace("red pine", "2")
REFUSED = [
    *(
        (CLEAN.replace("1002.25", cell), f"row 4, column 2 ('mass_kg'): {cell!r} is not a finite")
        for cell in ("inf", "1e999", "1_0", "12 kg")
    ),
    ("T\n\n" + CLEAN.replace("1002.25", "x"), "row 6, column 2"),
    (BODY.replace("1000.25", "heavy"), "row 1, column 2: 'heavy' could be a column name or data"),
    (BODY.replace("0.5,1000.25,0,chêne", "0.5"), "row 1, column 2: the row ends early"),
    ("400,410,420,tree\n" + BODY, "row 1, column 4: 'tree' could be a column name or data"),
    (HEADER + "cm,kg,m,-\n" + BODY, "row 2, column 1 ('Größe'): 'cm'"),
    (CLEAN + "1,2\n", "row 14, column 3 ('depth'): the row ends early"),
    (CLEAN + "1,2,3,chêne,4\n", "row 14, column 5: '4' is outside"),
    (CLEAN + "1,2,3,Total\n", "row 14, column 4 ('tree'): 'Total' is a row of totals"),
    (NUMBERED + "1,2,3,two\n", "row 14, column 4 ('tree'): the label 'two' is text among"),
    (CLEAN + '1,2,3,"chêne\n1,2,3,chêne\n', "row 14: a stray quote"),
    (CLEAN.replace("depth", "mass_kg"), "row 1, column 3: 'mass_kg' is also the name of column 2"),
    (CLEAN.replace("depth", ""), "row 1, column 3: this column has values but no name"),
    (GERMAN.replace("2,5", "2.5"), "row 4, column 1 ('Größe'): '2.5' does not fit"),
    ("n;c\n" + "1.234;a\n987;b\n" * 4, "row 2, column 1 ('n'): '1.234' could have a decimal or"),
    ("n;c\n" + "1,234;a\n987;b\n" * 4, "row 2, column 1 ('n'): '1,234' could have a decimal or"),
    (("n,c\n" + "1,дуб\n2,ель\n" * 4).encode("cp1251"), "row 2: text in an unknown code page"),
    (reordered([0, 1, 2, 3, 3]).replace("tree\n", "note\n"), "any of the columns 'tree', 'note'"),
    (reordered([0, 1]), "no column looks like classes"),
    (CLEAN.replace("chêne", "red pine"), "two classes are needed"),
    (
        re.sub(r"(\.25)", r"\1 kg", CLEAN),
        "row 2, column 2 ('mass_kg'): '1000.25 kg' is a number with",
    ),
    (gzip.compress(CLEAN.encode())[:-9], "truncated or damaged gzip"),
    ("@relation t\n@attribute a real\n@data\n1,2\n", "row 4: 2 values for 1 attributes"),
    (HEADER, "no rows of data"),
    ("", "the file is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is this text?"),
    (b"PAR1", "a Parquet file"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_bad_table_gets_its_file_row_and_column(save, content, cause):
    with pytest.raises(InputError, match=rf"trees\.csv.*{re.escape(cause)}"):
        load_dataset(save(content))


def test_options_settle_what_is_ambiguous(save):
    path = save(("n;c\n" + "1.234;дуб\n987;ель\n" * 4).encode("cp1251"))
    samples = read_table(path, DataOptions(encoding="cp1251", decimal=","))
    assert samples.features[:2, 0].tolist() == [1234, 987]
    assert samples.labels[0] == "дуб"
    path = save("400,410,1\n" + "1,2,0\n3,4,1\n" * 4)
    assert load_dataset(path, header=True).schema.feature_names == ("400", "410")


@pytest.mark.parametrize("label", ["tree", "TREE", "4", 4, "-1"])
def test_the_label_is_chosen_by_name_or_number(save, label):
    schema = load_dataset(save(NUMBERED), label=label, ignore="depth").schema
    assert (schema.label_name, schema.feature_names) == ("tree", ("Größe", "mass_kg"))


def test_a_wrong_label_column_is_explained(save):
    with pytest.raises(InputError, match="no column 'kind' for --label; the columns are 'Größe'"):
        load_dataset(save(CLEAN), label="kind")
    with pytest.raises(InputError, match="12 different labels in 12 rows"):
        load_dataset(save(NUMBERED), label="depth")


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [("10", "9.0", (9, 10)), ("0.5", "2", (0.5, 2.0)), ("007", "7", ("007", "7"))],
)
def test_labels_keep_the_users_type(save, first, second, names):
    path = save(CLEAN.replace("chêne", first).replace("red pine", second))
    assert repr(load_dataset(path, label="tree").schema.class_names) == repr(names)


def test_a_class_named_like_a_label_column_is_not_a_header(save):
    samples = read_table(save(BODY.replace("chêne", "target")), DataOptions())
    assert samples.features.tolist() == FEATURES


def test_a_numeric_label_is_found_in_the_first_column(save):
    text = reordered([3, 0, 1], NUMBERED.split("\n", 1)[1])
    assert load_dataset(save(text)).schema.class_names == (1, 2)


@pytest.mark.parametrize(
    ("content", "labelled"),
    [
        (CLEAN, True),
        (BODY, True),
        (reordered([2, 3, 1, 0]), True),
        (CLEAN.replace("mass_kg", "Mass KG"), True),
        (each_line(lambda line: "remark," + line), True),
        (reordered([2, 1, 0]), False),
        (reordered([0, 1, 2], BODY), False),
        (CLEAN.replace("chêne", "").replace("red pine", ""), False),
    ],
)
def test_new_data_is_matched_by_name_with_or_without_labels(save, content, labelled):
    schema = load_dataset(save(CLEAN)).schema
    features, labels = load_features(save(content), schema)
    assert features.tolist() == FEATURES
    assert labels.tolist() == [0, 1] * 6 if labelled else labels is None


def test_new_data_may_be_one_row_or_have_an_unknown_label(save):
    schema = load_dataset(save(NUMBERED)).schema
    assert load_features(save("depth,Größe,mass_kg\n3,1,2"), schema)[0].tolist() == [[1, 2, 3]]
    assert load_features(save("1;2,5;3"), schema)[0].tolist() == [[1, 2.5, 3]]
    assert load_features(save("1,2,3,2.0\n1,2,3,7"), schema)[1].tolist() == [1, -1]


def test_new_data_without_a_header_is_laid_out_as_in_training(save):
    text = reordered([3, 2, 0, 1], BODY)
    schema = load_dataset(save(text), ignore=2).schema
    for content in (text, reordered([2, 0, 1], BODY), reordered([0, 1], BODY)):
        assert load_features(save(content), schema)[0].tolist() == [row[:2] for row in FEATURES]


def test_new_data_that_lacks_a_feature_is_refused(save):
    schema = load_dataset(save(CLEAN)).schema
    with pytest.raises(InputError, match="no column 'depth', which the network was trained on"):
        load_features(save(reordered([0, 1, 3])), schema)
    with pytest.raises(InputError, match="2 columns, but the network was trained on 3 features"):
        load_features(save(reordered([0, 1], BODY)), schema)


@pytest.mark.parametrize("limit", ["TEXT_BYTES", "ROWS", "COLUMNS", "CELLS"])
def test_limits(save, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="above the limit of 3"):
        load_dataset(save(CLEAN))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 60), st.text(',;"\n #.-1a', max_size=6)))
)
def test_any_edit_gives_finite_data_or_a_one_line_message(tmp_path_factory, edits):
    text = CLEAN
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    path = tmp_path_factory.getbasetemp() / "edited.csv"
    path.write_text(text, encoding="utf-8")
    try:
        data = load_dataset(path)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(data.schema.scale(data.train.features)).all()


@pytest.mark.parametrize("row", ["1,,3", "1,,3,2", "1,2,", ",2,3", "?,?,?", "NA,NA,NA\n1,2,3"])
def test_gaps_in_new_rows_without_a_header_keep_their_places(save, row):
    schema = load_dataset(save(NUMBERED)).schema
    cells = zip(row.split("\n")[0].split(","), schema.summary.fill, strict=False)
    expected = [float(cell) if cell.isdigit() else fill for cell, fill in cells]
    assert load_features(save(row), schema)[0][0].tolist() == expected
