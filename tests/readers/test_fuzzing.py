"""Whatever a file holds, its reader returns a case or raises our error."""

import io
import json
import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeloop
from pipeloop.network.errors import InputError

SAMPLES = Path(__file__).parent / "samples"
NAMES = ["valley.net", "valley.scn", "line.m", "town.inp"]
SEEDED = settings(
    max_examples=int(os.environ.get("PIPELOOP_FUZZ_EXAMPLES", 120)),
    derandomize=True,
    database=None,
    deadline=None,
)
ODD_WORDS = [
    *("", "0", "-1", "1", "2", "nan", "inf", "-inf", "1e308", "-1e308", "1e-308", "1e29", "0.0001"),
    *("[", "]", ";", "=", "%", "'", '"', "<", "&", "\0", "\n", "x" * 40, "é" * 99, "x" * 2000),
]
ODD_JSON = ["0", "-1", "0.5", "10", "1e300", "1e-300", "NaN", "null", "true", "[]", "{}", "[[1]]"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@st.composite
def edited(draw, text):
    """The text with a few words or lines replaced, dropped or repeated."""
    parts = re.findall(draw(st.sampled_from([r"[\w.-]+|[^\w.-]+", r".*\n"])), text)
    positions = st.sampled_from([i for i, part in enumerate(parts) if part.strip()])
    replacements = st.sampled_from(ODD_WORDS) | st.sampled_from(parts) | st.text(max_size=4)
    for position in draw(st.lists(positions, min_size=1, max_size=3)):
        parts[position] = draw(replacements)
    return "".join(parts).encode()


@st.composite
def corrupted(draw, data):
    start = draw(st.integers(0, len(data)))
    junk = draw(st.binary(max_size=4))
    return data[:start] + junk + data[start + draw(st.sampled_from([len(junk), len(data)])) :]


def load(path):
    with suppress(InputError):
        assert pipeloop.load(path).nodes


@pytest.mark.parametrize("name", NAMES)
@SEEDED
@given(data=st.data())
def test_changed_files(folder, name, data):
    for other in NAMES:
        (folder / other).write_bytes((SAMPLES / other).read_bytes())
    original = (SAMPLES / name).read_bytes()
    text = original.decode()
    (folder / name).write_bytes(data.draw(edited(text) | edited(text) | corrupted(original)))
    load(folder / name.replace(".scn", ".net"))


@SEEDED
@given(data=st.data())
def test_changed_pandapipes_files(folder, data):
    """Changes within one part, since nearly any change to the whole is just not JSON."""
    name = data.draw(st.sampled_from(["stations.json", "valves.json"]))
    document = json.loads((SAMPLES.parents[1] / "gas" / "samples" / name).read_bytes())
    parts = [part for part in document["_object"].values() if "_object" in str(part)[:200]]
    part = data.draw(st.sampled_from([part for part in parts if isinstance(part, dict)]))
    values = list(re.finditer(r"[\d.]+|true|false|null|\[[^\[\]]*\]", part["_object"]))
    if values:
        start, end = data.draw(st.sampled_from(values)).span()
        odd = data.draw(st.sampled_from(ODD_JSON))
        part["_object"] = part["_object"][:start] + odd + part["_object"][end:]
    (folder / name).write_text(json.dumps(document), "utf-8")
    load(folder / name)


@SEEDED
@given(data=st.data())
def test_damaged_archives(folder, data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in NAMES[:2]:
            content = (SAMPLES / name).read_bytes()
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    (folder / "valley.zip").write_bytes(data.draw(corrupted(buffer.getvalue())))
    load(folder / "valley.zip")
