"""Where the notes, sources and legend under a table begin."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import cell_text, column_matches
from jaxdiff.data.reading.kinds import ABSENT, EMPTY, NUMBER, TEXT, TIME, cell_kinds

FOOTNOTE = r"(?:sources?|notes?|quelle|fonte|fuente|last updated|generated|exported)\s*:.*|©.*"
_SYMBOL = r"[^\pL\pN]{1,4}|\pL[.)]?|[(\[]\w{1,3}[)\]]|\d\)|n[./]a\.?"
_TAIL = 60


def footnotes_start(body: pd.DataFrame, columns: np.ndarray) -> int:
    """The position of the first row under the data. `columns` says what each column holds."""
    tail = body.iloc[-_TAIL:]
    kinds = cell_kinds(tail)
    texts = [list(filter(None, map(cell_text, row))) or [""] for row in tail.to_numpy()]
    leads, ends = (pd.Series([row[i] for row in texts]) for i in (0, -1))
    values = ((kinds == columns) & (kinds >= TIME)).sum(axis=1)
    hits = values > 0
    widths = (kinds != EMPTY).sum(axis=1)
    blocks = np.cumsum(np.diff(tail.index, prepend=tail.index[0]) > 1)
    # A legend has a symbol, which may be a number, and then its meaning in words.
    legend = (widths == 2) & column_matches(ends, r".*\pL\pL.*")
    legend &= kinds[np.arange(len(tail)), -1 - (kinds[:, ::-1] != EMPTY).argmax(axis=1)] == TEXT
    legend &= ((kinds == TEXT) & (columns >= TIME)).any(axis=1) | ~hits
    apart = (blocks > blocks[hits & ~legend].max(initial=0)) | (blocks == max(blocks[-1], 1))
    notes = ~hits & ~((kinds == ABSENT) & (columns == NUMBER)).any(axis=1)
    # Words where numbers belong, beside a name, are faulty data unless a blank row sets them off.
    notes &= apart | (widths == 1) | ((kinds == TEXT) & (columns == TIME)).any(axis=1)
    # A short name alone on its row is a product with no values, unless it heads a legend.
    legend &= (blocks > blocks[hits & ~legend].max(initial=0)) | column_matches(leads, _SYMBOL)
    name = column_matches(leads, r"[\pL\d][^ :]*(?: [^ :]+)?") & ~np.append(legend[1:], False)
    notes &= apart | (columns[0] != TEXT) | ~name
    notes |= legend | column_matches(leads, FOOTNOTE)
    notes |= apart & (kinds[:, 0] == TEXT) & (columns[0] >= TIME) & (values < 2)
    return len(body) - len(tail) + int(np.flatnonzero(~notes)[-1:].sum()) + int((~notes).any())
