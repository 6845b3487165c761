"""What the lines above the header state, as keys with their values."""

import re
from collections.abc import Iterator, Sequence

from service.tables.cells import TURBINE_WORD

_TURBINE_KEY = re.compile(rf"(wind )?({TURBINE_WORD})([ _-]?(name|id|no\.?|nr\.?|number))?", re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r"([^\W\d](?:[^:=(\[]|[(\[][^)\]]*[)\]])*?)\s*[:=]\s*(.*)")


def _pieces(cells: Sequence[str]) -> list[str]:
    """Cuts a line that has a separator of its own, as titles often have."""
    filled = [cell for cell in cells if cell]
    return [piece.strip(' "') for piece in re.split(r"[\t;|]|,(?!\d$)", filled[0])] if len(filled) == 1 else list(cells)


def entries(titles: Sequence[Sequence[str]], key: re.Pattern[str]) -> Iterator[tuple[str, list[str]]]:
    """Yields each cell that is wholly a `key`, with what may be its value: the text beside it, then that below it."""
    for line, cells in enumerate(titles):
        pieces = _pieces(cells)
        for place, cell in enumerate(pieces):
            found = _KEY_AND_VALUE.fullmatch(cell := cell.strip("#*/ ")[:300])
            name, value = (found[1], found[2]) if found else (cell, "")
            if not key.fullmatch(name):
                continue
            beside = [value] * bool(value) + [piece for piece in pieces[place + 1 :] if piece]
            under = _pieces(titles[line + 1]) if line + 1 < len(titles) and not found else []
            yield name, [text for text in (*beside[:1], *under[place : place + 1]) if text]


def titled_turbine(titles: Sequence[Sequence[str]]) -> str | None:
    """Finds the one turbine that the titles name, as in "Turbine: WT01"."""
    names = {values[0] for _, values in entries(titles, _TURBINE_KEY) if values}
    return names.pop() if len(names) == 1 else None
