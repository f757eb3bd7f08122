"""Which records a job covers, in a form that is small enough for its arguments."""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import TypedDict


class PackedKeys(TypedDict):
    """A batch of primary keys. Each batch unpacks alone, so a step costs the same in any job."""

    first: int
    last: int
    # From each key to the next, compressed. A run of neighbours takes a few bytes.
    gaps: str


def keys_pack(ascending: Sequence[int]) -> PackedKeys:
    gaps = " ".join(str(later - earlier) for earlier, later in pairwise(ascending))
    compressed = b64encode(zlib.compress(gaps.encode())).decode()
    return {"first": ascending[0], "last": ascending[-1], "gaps": compressed}


def keys_unpack(packed: PackedKeys) -> list[int]:
    gaps = zlib.decompress(b64decode(packed["gaps"])).split()
    return list(accumulate(map(int, gaps), initial=packed["first"]))


def keys_among(keys: Collection[int], batches: Iterable[PackedKeys]) -> set[int]:
    """Those of the keys that are in one of the batches."""
    lowest, highest = min(keys, default=0), max(keys, default=0)
    nearby = (each for each in batches if each["first"] <= highest and each["last"] >= lowest)
    return {key for each in nearby for key in keys_unpack(each)}.intersection(keys)
