"""From the cells of a file to places, each under one name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from fangyi.core.notes import Refusal
from fangyi.data.cells.names import is_missing
from fangyi.data.places import taiwan
from fangyi.data.places.directory import Path
from fangyi.data.places.names import is_address, name_key
from fangyi.data.places.populations import People
from fangyi.data.places.shapes import Shape

BLANK = "(blank)"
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


def as_written(cases: Mapping[Path, float]) -> tuple[dict[Path, Path], dict[Path, Place]]:
    """Spellings of one name go under the commonest."""
    paths, places, firsts = {}, dict[Path, Place](), dict[Path, str]()
    for cells in sorted(cases, key=lambda cells: -cases[cells]):
        shown = tuple("" if is_missing(cell) or is_address(cell) else cell for cell in cells)
        keys = tuple(map(name_key, shown))
        path = paths[cells] = tuple(firsts.setdefault(keys[: at + 1], name) for at, name in enumerate(shown))
        place = places.get(path) or Place(_with_blanks(path), match="matched" if path[-1] else "blank")
        places[path] = replace(place, cases=place.cases + cases[cells])
    return paths, places


def _with_blanks(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name or BLANK for name in names)


def in_taiwan(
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


def refuse_addresses(places: Mapping[Path, Place]) -> None:
    """A list of places that nearly all have one case would say where each person lives."""
    counts = [place.cases for place in places.values()]
    if len(counts) >= _FEWEST_ADDRESSES and sum(count == 1 for count in counts) > 0.9 * len(counts):
        raise Refusal("error.addresses")


def labels_of(places: Mapping[Path, Place]) -> dict[Path, str]:
    # A village means little without its township, where there are several.
    parents = {place.names[:-1] for place in places.values() if place.is_inside and place.match == "matched"}
    labels = {path: " / ".join(place.names[-2 if len(parents) > 1 else -1 :]) for path, place in places.items()}
    for size in range(2, max(len(place.names) for place in places.values()) + 1):
        uses = Counter(labels.values())
        labels |= {path: " / ".join(places[path].names[-size:]) for path, label in labels.items() if uses[label] > 1}
    uses, seen = Counter(labels.values()), Counter[str]()
    labels |= {
        path: f"{label} ({places[path].code})"
        for path, label in labels.items()
        if uses[label] > 1 and places[path].code
    }
    for path, label in labels.items():
        seen[label] += 1
        labels[path] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return labels
