"""Ids that differ only in case, spacing, letter width or a closing full stop."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.ids import Ids, id_hashes, id_text


def folded_ids(ids: Ids) -> pa.Array:
    """Each id's text, without what look-alikes differ in."""
    text = id_text(ids)
    if pc.all(pc.ascii_is_printable(text)).as_py():
        return pc.ascii_rtrim(pc.replace_substring(pc.ascii_lower(text), " ", ""), ".")
    lower = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
    return pc.utf8_rtrim(pc.replace_substring_regex(lower, r"[\s\p{Cf}]", ""), ".")


def look_alike_warnings(lists: Callable[[], Iterable[pd.Index]]) -> list[str]:
    """A warning if any two different ids in these lists look alike.

    `lists` gives them anew on each call, so that only one list's text is in memory at a time.
    """

    def texts() -> Iterator[tuple[pa.Array, pa.Array]]:
        for text in (id_text(ids) for ids in lists() if ids.dtype.kind not in "iuf"):
            yield text, folded_ids(text)

    if all(folded.equals(text) for text, folded in texts()):
        return []
    hashes = np.hstack([[id_hashes(text), id_hashes(folded)] for text, folded in texts()])
    exact, alike = hashes[:, np.argsort(hashes[1])]
    shared = alike[1:][(alike[1:] == alike[:-1]) & (exact[1:] != exact[:-1])]
    if not len(shared):
        return []
    suspects = [text.filter(np.isin(id_hashes(folded), shared)) for text, folded in texts()]
    ids = pc.unique(pa.chunked_array(suspects))
    folded = folded_ids(ids)
    # The least pair is named, so that the order of the rows does not matter.
    pair = ids.filter(pc.equal(folded, pc.min(folded))).sort().to_pylist()
    more = f" (so were {len(ids) - 2:,} more that look alike)" if len(ids) > 2 else ""
    return [
        f"The ids {pair[0]!r} and {pair[1]!r} were read as two series{more}: "
        "if they are one, spell them alike."
    ]
