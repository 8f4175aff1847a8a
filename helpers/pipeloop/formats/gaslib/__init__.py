"""GasLib: a .net network with .scn nominations, loose or in a .zip archive."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from xml.etree.ElementTree import Element

from pipeloop.formats.gaslib.bundle import Bundle, File, loose, opened
from pipeloop.formats.gaslib.machines import largest_heads
from pipeloop.formats.gaslib.network import read_network
from pipeloop.formats.gaslib.nominations import read_scenario, scenario_tags
from pipeloop.network.case import Case, Scenario
from pipeloop.network.errors import InputError, listed
from pipeloop.network.gas import Gas

FEW_NOMINATIONS = 10  # with more than these, the user must choose

Nomination = tuple[str, File, Element]  # its name, its file and its <scenario>


def read(path: str | Path, scenarios: Sequence[str | Path] = ()) -> Case:
    """The network with the nominations that are named, each by its name or its .scn path."""
    path = Path(path)
    with opened(path) as bundle:
        file = bundle.network
        network = read_network(file.read(), file.path.name, path.stem)
        wanted = dict.fromkeys(map(str, scenarios))
        chosen = [one for name in wanted for one in _find(name, bundle, path)]
        chosen = chosen or _default_nominations(bundle, path)
        case = _with_machines(network.case, bundle.machines) if bundle.machines else network.case
    notes = list(case.notes)
    if bundle.has_decisions:
        notes.append("The .cdf file is not used: the active elements are set independently.")
    by_name: dict[str, Scenario] = {}
    for name, file, tag in chosen:
        scenario = read_scenario(tag, file.path.name, name, network, notes)
        if by_name.setdefault(name, scenario) != scenario:
            raise InputError(f'Two different nominations are called "{name}". Rename one.')
    return replace(case, scenarios=tuple(by_name.values()), notes=tuple(notes))


def _with_machines(case: Case, file: File) -> Case:
    """The machines limit nothing, so a fault in their file only costs the warnings."""
    assert isinstance(case.fluid, Gas)
    try:
        heads = largest_heads(file.read(), file.path.name, case.fluid)
    except InputError as error:
        note = f"No station is compared with its machines. {error}"
        return replace(case, notes=(*case.notes, note))
    elements = tuple(
        replace(arc, machine_head_kj_per_kg=heads.get(arc.id)) if arc.kind == "compressor" else arc
        for arc in case.elements
    )
    return replace(case, elements=elements)


def _nominations(file: File) -> Iterator[Nomination]:
    tags = scenario_tags(file.read(), file.path.name)
    for position, tag in enumerate(tags, start=1):
        name = tag.get("id", str(position)) if len(tags) > 1 else file.path.stem
        yield name, file, tag


def _default_nominations(bundle: Bundle, path: Path) -> list[Nomination]:
    files = bundle.nominations
    if path.suffix.lower() != ".zip" and path.stem in files:
        files = {path.stem: files[path.stem]}
    if not files:
        raise InputError(
            f"{path.name} comes with no nomination. Name an .scn file with --scenario."
        )
    if len(files) > FEW_NOMINATIONS:
        first, *_, last = files
        raise InputError(
            f"{path.name} comes with {len(files):,} nominations, from {first} to {last}. "
            f"Choose one or more, as in --scenario {first}."
        )
    return [nomination for file in files.values() for nomination in _nominations(file)]


def _find(name: str, bundle: Bundle, path: Path) -> list[Nomination]:
    """Find a nomination by its path, its file name, or the id of its <scenario>."""
    is_file_name = name.lower().endswith(".scn")
    if is_file_name and _is_file(Path(name)):
        return list(_nominations(loose(Path(name))))
    stem = name[: -len(".scn")] if is_file_name else name
    for known, file in bundle.nominations.items():
        if stem.casefold() in (known.casefold(), known.casefold().removeprefix("nomination_")):
            return list(_nominations(file))
    if _is_file(beside := path.parent / f"{stem}.scn"):
        return list(_nominations(loose(beside)))
    with_that_id = [
        (name, file, tag)
        for file in bundle.nominations.values()
        if name.encode(errors="replace") in file.read()
        for _, _, tag in _nominations(file)
        if tag.get("id") == name
    ]
    if with_that_id:
        return with_that_id
    known_names = list(bundle.nominations)
    offered = listed(get_close_matches(stem, known_names, n=3) or known_names)
    raise InputError(
        f'{path.name} has no nomination "{name}", and there is no such file. '
        + (f"Try {offered}." if known_names else "Give the path of an .scn file.")
    )


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that the file system cannot hold
        return False
