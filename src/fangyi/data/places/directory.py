"""Find places among the rows of a file of boundaries or populations, by whichever columns name them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from fangyi.data.cells.names import is_missing, is_plain_total
from fangyi.data.places import taiwan
from fangyi.data.places.countries import place_key
from fangyi.data.places.names import loose_key, name_key

Path = tuple[str, ...]
"""A place's name or code at each level, outermost first."""
_KEYS: tuple[Callable[[str], str], ...] = (name_key, loose_key, place_key)
_MOST_PAIRED, _SAMPLE = 8, 60
# No file's own column has these names.
_COUNTY, _TOWNSHIP = "\0county", "\0township"


@dataclass(frozen=True)
class Matches:
    rows: dict[Path, list[int]]
    """Of each place that was found: its own row, or those of its parts."""
    ambiguous: set[Path]
    levels: Sequence[str | None]
    """The column that names each level, where one does."""


@dataclass(frozen=True)
class Directory:
    columns: Mapping[str, Sequence[str]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, str]], is_taiwan: bool) -> "Directory":
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: [row.get(name, "") for row in rows] for name in names}
        # An area or a length tells apart rows that are of one place.
        columns = {name: cells for name, cells in columns.items() if any(cells) and not any(map(_is_fraction, cells))}
        return cls(_taiwan_codes(columns) | columns if is_taiwan and columns else columns)

    @cached_property
    def _variety(self) -> dict[str, int]:
        return {name: len(set(cells)) for name, cells in self.columns.items()}

    def find(self, paths: Sequence[Path]) -> Matches:
        """Either side may write two levels in one cell, as in "Autauga County, Alabama"."""
        plain = self._find({path: path for path in paths})
        if not paths or _COUNTY in self.columns:
            return plain
        if 2 * len(plain.rows) > len(paths):
            return self._with_other_names(plain, paths)
        if len(paths[0]) > 1:
            others = [self._find({path: (" ".join(path[-2:][::order]),) for path in paths}) for order in (1, -1)]
        else:
            pairs = permutations(list(self.columns)[:_MOST_PAIRED], 2)
            joined = {
                " + ".join(pair): [*map(" ".join, zip(*map(self.columns.__getitem__, pair), strict=True))]
                for pair in pairs
            }
            others = [Directory(joined)._find({path: path for path in paths})]
        best = max([plain, *others], key=lambda matches: len(matches.rows))
        return plain if best is plain else Matches(best.rows, best.ambiguous, [None] * len(paths[0]))

    def _with_other_names(self, matches: Matches, paths: Sequence[Path]) -> Matches:
        """A file may have short names in one column and full ones in another: Baltimore, and Baltimore city."""
        left = [path for path in paths if path not in matches.rows and any(map(str.isalpha, path[-1]))]
        rest = Directory({name: cells for name, cells in self.columns.items() if name != matches.levels[-1]})
        more = rest._find({path: path for path in left})
        taken = {row for rows in matches.rows.values() for row in rows}
        is_alike = left and more.levels[:-1] == matches.levels[:-1]
        found = {path: rows for path, rows in more.rows.items() if is_alike and len(rows) == 1 and rows[0] not in taken}
        return Matches(matches.rows | found, matches.ambiguous - found.keys(), matches.levels)

    def _find(self, written: Mapping[Path, Path]) -> Matches:
        levels = [self._column_for(set(names)) for names in zip(*written.values(), strict=True)]
        found: dict[Path, list[int]] = {}
        ambiguous: set[Path] = set()
        if not levels or levels[-1] is None:
            return Matches(found, ambiguous, levels)
        # An outer level that only repeats the inner one's column says nothing.
        levels = [None if column in levels[at + 1 :] else column for at, column in enumerate(levels)]
        used = [(at, column) for at, column in enumerate(levels) if column]
        for key in _KEYS:
            if not (left := [path for path in written if path not in found and path not in ambiguous and path[-1]]):
                break
            index: dict[Path, list[int]] = {}
            for row, cells in enumerate(zip(*(self.columns[column] for _, column in used), strict=True)):
                index.setdefault(tuple(map(key, cells)), []).append(row)
            for path in left:
                if rows := index.get(tuple(key(written[path][at]) for at, _ in used)):
                    if own := self._of_one_place(rows, used[-1][1]):
                        found[path] = own
                    else:
                        ambiguous.add(path)
        return Matches(found, ambiguous, levels)

    def _column_for(self, names: set[str]) -> str | None:
        """The one that holds most of them. Row numbers hold any small code, so they lose a tie."""
        names = {name for name in names if name}
        best, most = None, 0
        for key in _KEYS:
            keys = set(map(key, names))
            for column, cells in sorted(self.columns.items(), key=lambda item: _counts_rows(item[1])):
                if (held := len(keys & set(map(key, set(cells))))) > most:
                    best, most = column, held
            if 2 * most > len(keys):
                break
        return best

    def _of_one_place(self, rows: list[int], column: str) -> list[int]:
        """Rows with one name are the parts of a place, such as its villages, or else namesakes: then none is given."""
        differing = [name for name, cells in self.columns.items() if len({cells[row] for row in rows}) > 1]
        if not differing:
            return rows
        if column not in (_COUNTY, _TOWNSHIP):
            is_finest = 2 * self._variety[column] > len(self.columns[column])
            is_elsewhere = any(
                self._variety[name] < self._variety[column] and self._holds(name, column) for name in differing
            )
            if is_finest or is_elsewhere:
                return []
        # Where the place has a row of its own among its parts, that row has the most cells that name no part.
        wholeness = {row: sum(_names_no_part(self.columns[name][row]) for name in differing) for row in rows}
        return [row for row in rows if wholeness[row] == max(wholeness.values())]

    def _holds(self, outer: str, inner: str) -> bool:
        """Whether most names in one column go with a single name in the other, as districts do with their province."""
        pairs = Counter(name for name, _ in set(zip(self.columns[inner], self.columns[outer], strict=True)))
        return 2 * sum(count == 1 for count in pairs.values()) > len(pairs)

    def neighbours(self, matches: Matches, inside: Sequence[Path], depth: int) -> list[Path]:
        """The other places of the same kind that share the first `depth` levels with one of those `inside`."""
        rows = {row: path for path in inside for row in matches.rows.get(path, [])}
        if not rows or (column := matches.levels[-1]) is None:
            return []
        if None in matches.levels[depth:]:
            depth = len(matches.levels) - 1
        shared = [name for name in matches.levels[:depth] if name]
        shared += [
            name for name, cells in self.columns.items() if len(rows) > 2 and len({cells[row] for row in rows}) == 1
        ]
        below, names = [name for name in matches.levels[depth:] if name], self.columns[column]

        def cells(row: int, columns: Sequence[str]) -> Path:
            return tuple(self.columns[name][row] for name in columns)

        parents = {cells(row, shared): path[:depth] for row, path in rows.items()}
        taken = {cells(row, [*shared, *below]) for own in matches.rows.values() for row in own}
        # Codes such as DE, DE1 and DE11 are of places that lie within each other.
        are_codes = all(any(map(str.isdigit, names[row])) and " " not in names[row] for row in rows)
        prefixes = {name[:size] for name in names for size in range(len(name)) if are_codes and not name.isdecimal()}
        found = [
            (*parents[cells(row, shared)], *cells(row, below))
            for row, name in enumerate(names)
            if cells(row, shared) in parents and cells(row, [*shared, *below]) not in taken
            if not (any(map(_names_no_part, cells(row, below))) or name in prefixes)
        ]
        return list(dict.fromkeys(found))

    def repeats_its_name(self, row: int) -> bool:
        """As the row for a whole state does, where each county has one too."""
        names = [name_key(cells[row]) for cells in self.columns.values() if any(map(str.isalpha, cells[row]))]
        return len(set(names)) < len(names)

    def name_of(self, rows: Sequence[int]) -> str | None:
        """For a place that is known only by its code."""
        named = [name for name in self.columns if any(word in name.casefold() for word in ("nam", "nom", "名", "村里"))]
        own = [name for name in named if len({self.columns[name][row] for row in rows}) == 1]
        return self.columns[max(own, key=self._variety.__getitem__)][rows[0]] if own else None


def _names_no_part(cell: str) -> bool:
    return is_missing(cell) or is_plain_total(cell) or is_plain_total(cell.replace(" ", ""))


def _is_fraction(cell: str) -> bool:
    whole, point, part = cell.lstrip("-").partition(".")
    return bool(point) and whole.isdecimal() and part.isdecimal()


def _counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(row) for row, cell in enumerate(cells, first)) for first in (0, 1))


def _taiwan_codes(columns: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Each row's county and township, by the column or two that identify most rows."""
    size = len(next(iter(columns.values())))
    sample = range(0, size, max(1, size // _SAMPLE))

    def identity(names: Sequence[str], row: int) -> taiwan.Identity:
        return taiwan.identity_of(tuple(columns[name][row] for name in names))

    def understood(names: Sequence[str]) -> int:
        found = [identity(names, row) for row in sample]
        return sum(bool(place.county or place.rivals) + bool(place.county) + bool(place.township) for place in found)

    singles = sorted(([name] for name in columns if not _counts_rows(columns[name])), key=understood, reverse=True)
    likely = [names[0] for names in singles[:4]]
    best = max([*singles[:1], *permutations(likely, 2)], key=understood, default=())
    paths = [tuple(columns[name][row] for name in best) for row in range(size)]
    if (known := taiwan.identities(dict.fromkeys(paths, 1.0))) is None:
        return {}
    places = [known[0][path] for path in paths]
    # A township that was not understood must not pass for its county's own row.
    townships = [place.township or place.rest for place in places]
    return {_COUNTY: [place.county for place in places], _TOWNSHIP: townships}
