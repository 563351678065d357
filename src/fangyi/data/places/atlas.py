"""The places of a file of cases: each under one name, with its people and its outline where they are known."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from fangyi.core.notes import Note, Refusal
from fangyi.data.cells.names import is_missing
from fangyi.data.places import taiwan
from fangyi.data.places.directory import Directory, Matches, Path
from fangyi.data.places.names import is_address, name_key
from fangyi.data.places.populations import People, Populations
from fangyi.data.places.shapes import Layer, Shape

BLANK = "(blank)"
# A file is about one larger place if that holds this share of its cases. The rest are visitors.
_MAIN_SHARE = 0.95
# Places without a case are listed only if they are no more than this many times those with one. Otherwise the file of
# cases probably covers less ground than that of boundaries or populations.
_MOST_EMPTY = 4
_MOST_OF_TAIWAN = 11
_FEWEST_ADDRESSES = 200


@dataclass(frozen=True)
class Place:
    names: tuple[str, ...]
    """Outermost first."""
    code: str = ""
    match: Literal["matched", "unmatched", "ambiguous", "blank"] = "matched"
    cases: float = 0
    is_inside: bool = True
    """Whether it is in the area that the file is about."""
    people: People | None = None
    shape: Shape = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[-1]


@dataclass(frozen=True)
class Atlas:
    places: dict[str, Place]
    """By a label that no other has: the place's name, after those of the larger ones where it needs them."""
    labels: dict[Path, str]
    """By the cells that the file has."""
    area: list[str]
    """The names of the largest places that the file is about."""
    background: list[Shape]
    """Every outline of that kind, to draw around them."""
    is_taiwan: bool
    notes: list[Note]


def atlas_of(
    cases: Mapping[Path, float],
    layers: Sequence[Layer] | None,
    populations: Populations | None,
    lang: str,
    is_filtered: bool,
) -> Atlas:
    """`is_filtered` says that the user has chosen the places, so that others are not known to be free of cases."""
    known, notes = taiwan.identities(cases), list(populations.notes if populations else [])
    paths, places = _in_taiwan(cases, known[0], lang) if known else _as_written(cases)
    _refuse_addresses(places)
    if known and known[1]:
        notes.append(Note("note.places_settled", names=known[1]))
    area, places = _with_area(places)
    background: list[Shape] = []
    outlines = [(Directory.of(layer.properties, bool(known)), layer) for layer in layers or []]
    census = Directory.of(populations.names, bool(known)) if populations else None
    outline = max(outlines, key=lambda pair: _fit(pair[0], places, len(pair[1].shapes)), default=None)
    is_divisions = bool(known) and any(place.shape for place in places.values())
    if not is_filtered and is_divisions:
        places |= _empty_divisions(places)
    elif not is_filtered and (directory := outline[0] if outline else census):
        places |= _empty_neighbours(places, directory)
    if outline:
        matches, background = _found(outline[0], places, "error.boundaries_unmatched"), outline[1].shapes
        places = {
            path: replace(
                _matched(place, path, matches, outline[0], is_divisions),
                shape=[polygon for row in matches.rows.get(path, []) for polygon in background[row]],
            )
            for path, place in places.items()
        }
    elif is_divisions:
        size = max(len(place.code) for place in places.values())
        background = [division.shape for code, division in taiwan.divisions().items() if len(code) == size]
    if populations and census:
        matches = _found(census, places, "error.populations_unmatched")
        for path, place in places.items():
            people = _together([populations.people[row] for row in matches.rows.get(path, [])])
            place = _matched(place, path, matches, census, is_divisions or bool(outline))
            places[path] = replace(place, people=people if place.match != "ambiguous" else None)
    labels = _labels(places)
    return Atlas(
        {labels[path]: place for path, place in places.items()},
        {cells: labels[path] for cells, path in paths.items()},
        _area_names(area, places, bool(known), lang),
        background,
        bool(known) and not outline,
        notes,
    )


def _as_written(cases: Mapping[Path, float]) -> tuple[dict[Path, Path], dict[Path, Place]]:
    """Spellings of one name go under the commonest."""
    paths, places, firsts = {}, dict[Path, Place](), dict[Path, Path]()
    for cells in sorted(cases, key=lambda cells: -cases[cells]):
        shown = tuple("" if is_missing(cell) or is_address(cell) else cell for cell in cells)
        path = paths[cells] = firsts.setdefault(tuple(map(name_key, shown)), shown)
        place = places.get(path) or Place(_with_blanks(path), match="matched" if path[-1] else "blank")
        places[path] = replace(place, cases=place.cases + cases[cells])
    return paths, places


def _with_blanks(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name or BLANK for name in names)


def _in_taiwan(
    cases: Mapping[Path, float], identities: Mapping[Path, taiwan.Identity], lang: str
) -> tuple[dict[Path, Path], dict[Path, Place]]:
    """A path is a county's code; then a township's, if the file has townships; and then any smaller place's name."""
    divisions, found = taiwan.divisions(), [identity for identity in identities.values() if identity.county]
    has_townships = any(identity.township for identity in found)
    deepest = [identity for identity in found if bool(identity.township) == has_townships]
    has_rest = 2 * sum(bool(identity.rest) for identity in deepest) > len(deepest)
    levels = 1 + has_townships + has_rest
    written = [cell for cells in cases for cell in cells if any(map(str.isalpha, cell)) and not is_missing(cell)]
    is_english = 2 * sum(map(str.isascii, written)) > len(written) if written else lang == "en"
    spellings = {name_key(cell): cell for cell in reversed(written)}

    def name_of(code: str) -> str:
        """As the file spells it, if it uses the present name."""
        official = divisions[code].english if is_english else divisions[code].name
        return official if is_english else spellings.get(name_key(official), official)

    paths, places = {}, dict[Path, Place]()
    for cells, identity in identities.items():
        codes = [identity.county, *([identity.township] if has_townships else [])]
        if all(codes) and not identity.rivals:
            names, rest = [*map(name_of, codes)], [identity.rest] if has_rest else []
            division = divisions[codes[-1]]
            place = Place((*names, *_with_blanks(rest)), match="matched" if all(rest) else "blank")
            place = place if has_rest else replace(place, code=division.code, shape=division.shape)
            path = (*codes, *rest)
        else:
            own = [cell for cell in cells if not is_missing(cell) and not is_address(cell)]
            name = (
                " ".join(own[1:] if identity.county and len(own) > 1 else own)
                if identity.rest or identity.rivals
                else ""
            )
            parents = [name_of(identity.county)] if identity.county else []
            place = Place(
                (*parents, name or BLANK), match="ambiguous" if identity.rivals else "unmatched" if name else "blank"
            )
            path = (identity.county, *[""] * (levels - 2), name) if levels > 1 else (name,)
        paths[cells] = path
        places[path] = replace(places.get(path, place), cases=places.get(path, place).cases + cases[cells])
    return paths, places


def _refuse_addresses(places: Mapping[Path, Place]) -> None:
    """A list of places that nearly all have one case would say where each person lives."""
    counts = [place.cases for place in places.values()]
    if len(counts) >= _FEWEST_ADDRESSES and sum(count == 1 for count in counts) > 0.9 * len(counts):
        raise Refusal("error.addresses")


def _with_area(places: Mapping[Path, Place]) -> tuple[Path, dict[Path, Place]]:
    """The innermost larger place that holds nearly every case, if any does."""
    area: Path = ()
    levels = len(next(iter(places)))
    for size in range(1, max(levels, 2)):
        held = defaultdict[Path, float](float)
        for path, place in places.items():
            if all(path[:size]) and (size < levels or place.match == "matched"):
                held[path[:size]] += place.cases + 1e-6
        # Among the places themselves, one is the area only if there is no other.
        if not held or max(held.values()) < (_MAIN_SHARE if size < levels else 1) * sum(held.values()):
            break
        area = max(held, key=held.__getitem__)
    return area, {path: replace(place, is_inside=path[: len(area)] == area) for path, place in places.items()}


def _area_names(area: Path, places: Mapping[Path, Place], is_taiwan: bool, lang: str) -> list[str]:
    outermost = {
        path[0]: place.names[0] for path, place in places.items() if place.is_inside and place.match == "matched"
    }
    if is_taiwan:
        divisions = taiwan.divisions()
        if len(outermost) >= _MOST_OF_TAIWAN:
            return ["Taiwan" if lang == "en" else "臺灣"]
        names = [
            (divisions[code].english if lang == "en" else divisions[code].name) if code in divisions else code
            for code in area or outermost
        ]
    else:
        names = list(area or outermost.values())
    if area:
        return [", ".join(names[::-1]) if lang == "en" or not is_taiwan else "".join(names)]
    return names if len(names) <= 3 else []


def _empty_divisions(places: Mapping[Path, Place]) -> dict[Path, Place]:
    """Taiwan's other counties, in a national file; and the other townships of each county that the file covers."""
    mapped = {path: place for path, place in places.items() if place.shape and place.is_inside}
    counties, divisions = Counter(path[0] for path in mapped), taiwan.divisions()
    covered = [county for county, townships in counties.items() if townships >= 3 or len(counties) == 1]
    if not mapped:
        return {}
    (example_path, example), empty = next(iter(mapped.items())), {}
    parents = {path[0]: place.names[0] for path, place in mapped.items()}
    for code, division in divisions.items():
        path = tuple(dict.fromkeys([code[:5], code]))
        is_covered = len(counties) >= _MOST_OF_TAIWAN or (len(path) > 1 and path[0] in covered)
        if len(path) == len(example_path) and is_covered and path not in places:
            names = [divisions[part].english if example.name.isascii() else divisions[part].name for part in path]
            empty[path] = Place((parents.get(path[0], names[0]), *names[1:]), code, shape=division.shape)
    return empty


def _empty_neighbours(places: Mapping[Path, Place], directory: Directory) -> dict[Path, Place]:
    inside = [path for path, place in places.items() if place.is_inside and place.match == "matched"]
    parents = {path[:-1]: places[path].names[:-1] for path in inside}
    others = [path for path in directory.neighbours(directory.find(inside), inside) if path not in places]
    return {path: Place((*parents[path[:-1]], path[-1])) for path in others if len(others) <= _MOST_EMPTY * len(inside)}


def _fit(directory: Directory, places: Mapping[Path, Place], size: int) -> tuple[int, int]:
    """Of layers that hold the same places, the one whose areas are largest."""
    return len(directory.find(list(places)).rows), -size


def _found(directory: Directory, places: Mapping[Path, Place], error: str) -> Matches:
    matches = directory.find([path for path, place in places.items() if place.match in ("matched", "unmatched")])
    if not matches.rows and not matches.ambiguous:
        theirs = [cells[0] for name, cells in directory.columns.items() if not name.startswith("\0") and cells[0]]
        raise Refusal(error, names=[place.name for place in places.values()][:3], theirs=theirs[:6])
    return matches


def _matched(place: Place, path: Path, matches: Matches, directory: Directory, is_known: bool) -> Place:
    """`is_known` says that its name has been judged already."""
    if is_known or place.match != "matched":
        return place
    if rows := matches.rows.get(path):
        name = directory.name_of(rows) if not any(map(str.isalpha, place.name[3:] or place.name)) else None
        return replace(place, names=(*place.names[:-1], name), code=place.name) if name else place
    return replace(place, match="ambiguous" if path in matches.ambiguous else "unmatched")


def _together(parts: Sequence[People]) -> People | None:
    if not (total := sum(part.total for part in parts)) > 0:
        return None
    has_ages = all(part.by_age.keys() == parts[0].by_age.keys() for part in parts)
    return People(total, {ages: sum(part.by_age[ages] for part in parts) for ages in parts[0].by_age if has_ages})


def _labels(places: Mapping[Path, Place]) -> dict[Path, str]:
    labels = {path: place.name for path, place in places.items()}
    for size in range(2, max(len(place.names) for place in places.values()) + 1):
        uses = Counter(labels.values())
        labels |= {path: " / ".join(places[path].names[-size:]) for path, label in labels.items() if uses[label] > 1}
    seen = Counter[str]()
    for path, label in labels.items():
        seen[label] += 1
        labels[path] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return labels
