"""Whatever the bytes, a reader returns a usable case or our error."""

import io
import math
import zipfile
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeloop import formats
from pipeloop.formats import numbers, workbook
from pipeloop.network import laws
from pipeloop.network.errors import InputError
from support import workbooks

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
AWKWARD = ["", "0", "-1", "inf", "-inf", "nan", "1e308", "1e-320", "1,234", '"', "\n", ";", "NA"]
words = st.sampled_from([*AWKWARD, "[", "=", "true", "id", "c1", "007", "9" * 400]) | st.text(
    st.characters(codec="utf-8"), max_size=6
)
pieces = words.map(str.encode) | st.binary(max_size=6)


@st.composite
def damaged(draw, original, mark=b","):
    """The bytes with a few cells replaced, or a stretch cut out."""
    if draw(st.booleans()):
        start = draw(st.integers(0, len(original)))
        return original[:start] + draw(pieces) + original[start + draw(st.integers(0, 60)) :]
    lines = [line.split(mark) for line in original.split(b"\n")]
    for _ in range(draw(st.integers(1, 3))):
        line = lines[draw(st.integers(0, len(lines) - 1))]
        line[draw(st.integers(0, len(line) - 1))] = draw(pieces)
    return b"\n".join(mark.join(line) for line in lines)


def read(path, **options):
    with suppress(InputError):
        case = formats.read_case(path, **options)
        assert all(0 < laws.resistance(case, pipe) < math.inf for pipe in case.pipes)


@seeded
@given(st.data())
def test_damaged_folders(sample_folder, data):
    path = data.draw(st.sampled_from(sorted(sample_folder.iterdir())))
    original = path.read_bytes()
    try:
        path.write_bytes(data.draw(damaged(original, b"=" if path.suffix == ".toml" else b",")))
        read(sample_folder)
    finally:
        path.write_bytes(original)


@settings(seeded, max_examples=30)
@given(st.data())
def test_damaged_workbooks(samples, tmp_path, data):
    book = io.BytesIO()
    with zipfile.ZipFile(samples / "format-1.xlsx") as source, zipfile.ZipFile(book, "w") as target:
        victim = data.draw(st.sampled_from([None, *source.namelist()]))
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, data.draw(damaged(content, b'"')) if name == victim else content)
    content = book.getvalue()
    (tmp_path / "book.xlsx").write_bytes(content if victim else data.draw(damaged(content)))
    read(tmp_path / "book.xlsx")


@settings(seeded, max_examples=60)
@given(st.data())
def test_damaged_layouts(monkeypatch, data):
    book = data.draw(st.sampled_from(workbooks.BOOKS))().sheets
    rows = [row for sheet in book.values() for row in sheet if row]
    cells = st.sampled_from([cell for row in rows for cell in row]) | words | st.integers(-1, 3)
    for _ in range(data.draw(st.integers(1, 4))):
        row = data.draw(st.sampled_from(rows))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(cells)
    sheets = {
        name: [
            (number, [float(c) if isinstance(c, int | float) else c or "" for c in row])
            for number, row in enumerate(sheet, start=1)
        ]
        for name, sheet in book.items()
    }
    monkeypatch.setattr(workbook, "read_sheets", lambda path: sheets)
    with suppress(InputError):
        case = workbook.read(Path("book.xlsx"))
        assert all(0 < laws.resistance(case, pipe) < math.inf for pipe in case.pipes)
        assert formats.understood(case)


@settings(seeded, max_examples=60)
@given(
    prices=damaged(b"Diameter (inch),Cost ($/m)\n12,45.7\n16,70.4\n20,98.4\n"),
    pressures=damaged(b"Node,Pmax (m)\n2,55.8\n3,45\n"),
)
def test_damaged_catalogues_and_limits(tmp_path, prices, pressures):
    (tmp_path / "prices.csv").write_bytes(prices)
    (tmp_path / "pressures.csv").write_bytes(pressures)
    read("two-loop", max_pressure=tmp_path / "pressures.csv")
    with suppress(InputError):
        catalogue = formats.read_catalogue(tmp_path / "prices.csv", formats.read_case("two-loop"))
        assert all(0 <= size.cost_per_km < math.inf for size in catalogue.sizes)


@seeded
@given(st.floats(allow_nan=False))
def test_every_number_is_read_as_it_was_written(value):
    assert numbers.parse(numbers.exact(value), ".") == value
    assert numbers.parse(numbers.exact(value).replace(".", ","), ",") == value
