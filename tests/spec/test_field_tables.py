"""The specification's field tables and the construct structs say the same."""

import re

import construct
import pytest
from conformance import SPEC

from hdrcodec._container import fields, layout
from hdrcodec._model import structs

TEXT = "".join((SPEC / name).read_text(encoding="utf-8") for name in ("specification.md", "wavelet.md"))
STRUCTS = {name: value for name, value in vars(layout).items() if isinstance(value, construct.Struct)}
NAMED = {
    **STRUCTS,
    "u32": construct.Int32ub,
    "u64": construct.Int64ub,
    "f64": construct.Float64b,
    "rest": construct.GreedyBytes,
}


def documented(text):
    """Each table's rows: a name, a type, and the mappings that the field is limited to."""
    tables = re.findall(
        r"^\*\*(\w+)\*\*\n\n\| Field \| Type \| Meaning \|\n\|[-|]+\n((?:\|.*\n)+)", text, re.M
    )
    assert len(tables) == text.count("| Field |")
    return {name: [documented_row(row) for row in rows.splitlines()] for name, rows in tables}


def documented_row(row):
    name, kind, meaning = (cell.strip(" `") for cell in row.split("|")[1:4])
    condition = re.match(r"Only if `\w+` is ([^.]*)", meaning)
    return name, kind, condition and [int(number) for number in re.findall(r"\d+", condition[1])]


def implemented_row(member):
    if not isinstance(member.subcon, fields.When):
        return member.name, type_of(member.subcon), None
    return member.name, type_of(member.subcon.subcon), list(member.subcon.values)


def type_of(field):
    match field:
        case fields.Count(low=0, high=0xFFFFFFFF):
            return "count"
        case fields.Count():
            return f"count({field.low}, {field.high})"
        case fields.List():
            return f"list({field.count.low}, {field.count.high}, {type_of(field.subcon)})"
        case fields.Blob() | fields.Text() | fields.Numbers():
            return type(field).__name__.lower()
        case construct.Bytes() | construct.Const():
            return f"bytes({field.sizeof()})"
    return next(name for name, known in NAMED.items() if known is field)


def implemented():
    tables = {name: list(map(implemented_row, struct.subcons)) for name, struct in STRUCTS.items()}
    length, numbers = re.fullmatch(r">BBH(\d+)s(I+)", layout.SEGMENT_HEADER.format).groups()
    kinds = [f"bytes({length})", *["u32"] * len(numbers)]
    segment = [(*row, None) for row in zip(("identifier", "index", "count"), kinds, strict=True)]
    return tables | {"Segment": segment}


def test_the_tables_are_the_structs():
    assert documented(TEXT) == implemented()


@pytest.mark.parametrize("name", STRUCTS)
def test_the_dataclasses_have_the_tables_names(name):
    kind = STRUCTS[name].kind
    assert (kind.__name__, list(kind.__dataclass_fields__)) == (
        name,
        [row[0] for row in documented(TEXT)[name]],
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("`count(8, 128)`", "`count(8, 256)`"),
        ("| `level_y` |", "| `level_z` |"),
        ("`list(0, 1, Guide)`", "`list(0, 1, Model)`"),
        ("Only if `mapping` is 5", "Only if `mapping` is 4"),
        ("**Guide**", "**Hint**"),
    ],
)
def test_a_change_to_a_table_is_noticed(old, new):
    assert documented(TEXT.replace(old, new)) != implemented()


def test_the_numbering_of_types_and_mappings_is_the_products():
    from hdrcodec._model.picture import SAMPLE_TYPES

    assert ", ".join(f"{number} {name}" for number, name in enumerate(SAMPLE_TYPES)) in TEXT
    mappings = re.findall(r"(\d+) ([a-z ]+)", re.search(r"^\| `mapping` \|.*?\|(.*)", TEXT, re.M)[1])
    assert (
        [getattr(structs, name.upper().replace(" ", "_")) for _, name in mappings]
        == [int(n) for n, _ in mappings]
        == [*range(9), 16, 17]
    )
