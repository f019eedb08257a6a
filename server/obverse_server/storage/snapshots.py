"""Snapshots as bytes: the length of a JSON header, the header, and then the arrays' raw data."""

import json
from typing import Any

import numpy as np

_ARRAY = "$array"
_LENGTH_BYTES = 4
_PLAIN_KINDS = "biufU"  # Booleans, numbers and text. Never objects.


def encode(snapshot: dict[str, Any]) -> bytes:
    arrays: list[bytes] = []
    size = 0

    def store(array: object) -> dict[str, object]:
        nonlocal size
        if not isinstance(array, np.ndarray) or array.dtype.kind not in _PLAIN_KINDS:
            raise TypeError(f"a snapshot cannot hold {array!r:.60}")
        entry = {_ARRAY: array.dtype.str, "shape": array.shape, "offset": size}
        arrays.append(array.tobytes())
        size += array.nbytes
        return entry

    header = json.dumps(snapshot, default=store).encode()
    return b"".join([len(header).to_bytes(_LENGTH_BYTES, "little"), header, *arrays])


def decode(blob: bytes) -> dict[str, Any]:
    start = _LENGTH_BYTES + int.from_bytes(blob[:_LENGTH_BYTES], "little")

    def load(entry: dict[str, Any]) -> object:
        if _ARRAY not in entry:
            return entry
        size = int(np.prod(entry["shape"]))
        flat = np.frombuffer(blob, entry[_ARRAY], size, start + entry["offset"])
        return flat.reshape(entry["shape"]).copy()

    snapshot: dict[str, Any] = json.loads(blob[_LENGTH_BYTES:start], object_hook=load)
    return snapshot
