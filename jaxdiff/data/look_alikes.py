"""Ids that differ only in case, spacing, letter width or a closing full stop."""

from collections.abc import Iterable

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


def look_alike_warnings(lists: Iterable[pd.Index]) -> list[str]:
    """A warning if any two different ids in these lists look alike."""
    texts = [id_text(ids) for ids in lists if ids.dtype.kind not in "iuf"]
    ids = pa.chunked_array(texts, pa.large_string()).combine_chunks()
    folded = folded_ids(ids)
    if folded.equals(ids) or np.diff(np.sort(id_hashes(folded))).all():
        return []
    distinct = pc.index_in(pc.unique(ids), ids)
    ids, folded = ids.take(distinct), folded.take(distinct)
    codes = folded.dictionary_encode().indices.to_numpy()
    if not (shared := np.bincount(codes)[codes] > 1).any():
        return []
    # The least pair is named, so that the order of the rows does not matter.
    pair = ids.filter(pc.equal(folded, pc.min(folded.filter(shared)))).sort().to_pylist()
    more = f" (so were {shared.sum() - 2:,} more that look alike)" if shared.sum() > 2 else ""
    return [
        f"The ids {pair[0]!r} and {pair[1]!r} were read as two series{more}: "
        "if they are one, spell them alike."
    ]
