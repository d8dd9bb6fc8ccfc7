"""Version 2 of R's serialization format in native byte order, for vectors and lists.

R streams it with `serialize` and `unserialize`, so neither side needs a copy or compiled code. The
format is described in R Internals, section 1.8.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import Any

import numpy as np

from mvb._base.runtime import require_memory

_SYMBOL, _PAIRS, _TEXT, _STRINGS, _LIST, _RAW, _NULL, _REFERENCE = 1, 2, 9, 16, 19, 24, 254, 255
LOGICAL, INTEGER, REAL = 10, 13, 14
_DTYPES = {LOGICAL: np.int32, INTEGER: np.int32, REAL: np.float64, _RAW: np.uint8}
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_HEADER = b"B\n" + struct.pack("3i", 2, 0x40000, 0x20300)

_MOST_DEPTH = 100
NA_INTEGER = -(2**31)


@dataclass(frozen=True)
class Vector:
    """An R vector. `values` is a flat array, or a list of strings or of vectors and None."""

    kind: int
    values: Any
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    @classmethod
    def strings(cls, values: Any) -> "Vector":
        return cls(_STRINGS, list(values))

    @classmethod
    def list_of(cls, values: Any) -> "Vector":
        return cls(_LIST, list(values))

    @classmethod
    def raw(cls, content: bytes) -> "Vector":
        return cls(_RAW, np.frombuffer(content, np.uint8))

    @property
    def is_list(self) -> bool:
        return self.kind == _LIST

    @property
    def is_raw(self) -> bool:
        return self.kind == _RAW

    def attribute(self, name: str) -> Any:
        return self.attributes[name].values if name in self.attributes else None

    def having(self, attributes: dict[str, "Vector"]) -> "Vector":
        return Vector(self.kind, self.values, self.attributes | attributes)


class _Reader:
    def __init__(self, stream: BufferedIOBase) -> None:
        self.stream = stream
        self.symbols: list[str] = []

    def array(self, count: int, dtype: Any) -> Any:
        require_memory(count * np.dtype(dtype).itemsize / 8, "A vector from R", "Pass less of it.")
        values = np.empty(count, dtype)
        if count and self.stream.readinto(values.data.cast("B")) != values.nbytes:
            raise EOFError
        return values

    def integer(self) -> int:
        return int(self.array(1, np.int32)[0])

    def length(self) -> int:
        if (length := self.integer()) >= 0:
            return length
        high, low = self.array(2, np.uint32).tolist()
        return high << 32 | low

    def text(self) -> str | None:
        if self.integer() & 0xFF != _TEXT:
            raise ValueError("R sent something else where a string belongs")
        size = self.integer()
        return None if size < 0 else bytes(self.array(size, np.uint8)).decode(errors="replace")

    def symbol(self) -> str:
        flags = self.integer()
        if flags & 0xFF == _SYMBOL:
            self.symbols.append(self.text() or "")
            return self.symbols[-1]
        if flags & 0xFF != _REFERENCE or not 0 < flags >> 8 <= len(self.symbols):
            raise ValueError("R sent something else where a name belongs")
        return self.symbols[(flags >> 8) - 1]

    def attributes(self, depth: int) -> dict[str, Any]:
        found = {}
        while (kind := self.integer() & 0xFF) == _PAIRS:
            name = self.symbol()
            found[name] = self.item(depth)
        if kind != _NULL:
            raise ValueError("R sent something else where attributes belong")
        return found

    def item(self, depth: int = 0) -> Vector | None:
        if depth > _MOST_DEPTH:
            raise ValueError(f"R's lists are nested deeper than the limit of {_MOST_DEPTH}")
        flags = self.integer()
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        if kind in _DTYPES:
            values = self.array(self.length(), _DTYPES[kind])
        elif kind == _STRINGS:
            values = [self.text() for _ in range(self.length())]
        elif kind == _LIST:
            values = [self.item(depth + 1) for _ in range(self.length())]
        else:
            raise ValueError(f"R's type {kind} is neither a vector nor a list")
        return Vector(kind, values, self.attributes(depth + 1) if flags & _HAS_ATTRIBUTES else {})


def read(stream: BufferedIOBase) -> Vector | None:
    """The next object; `EOFError` if the stream ends first."""
    reader = _Reader(stream)
    reader.array(len(_HEADER), np.uint8)
    return reader.item()


def _text(text: str | None) -> bytes:
    if text is None:
        return struct.pack("2i", _TEXT, -1)
    content = text.encode(errors="replace")
    return struct.pack("2i", _TEXT | _UTF8, len(content)) + content


def _pieces(vector: Vector | None) -> Iterator[Any]:
    if vector is None:
        yield struct.pack("i", _NULL)
        return
    flags = vector.kind | _HAS_ATTRIBUTES * bool(vector.attributes)
    flags |= _IS_OBJECT * ("class" in vector.attributes)
    size = len(vector.values)
    if size < 2**31:
        yield struct.pack("2i", flags, size)
    else:
        yield struct.pack("2i2I", flags, -1, *divmod(size, 2**32))
    if vector.kind in _DTYPES:
        yield np.ascontiguousarray(vector.values, _DTYPES[vector.kind]).data
    elif vector.kind == _STRINGS:
        yield b"".join(map(_text, vector.values))
    else:
        for entry in vector.values:
            yield from _pieces(entry)
    for name, value in vector.attributes.items():
        yield struct.pack("2i", _PAIRS | _HAS_TAG, _SYMBOL) + _text(name)
        yield from _pieces(value)
    if vector.attributes:
        yield struct.pack("i", _NULL)


def write(stream: BufferedIOBase, vector: Vector | None) -> None:
    stream.write(_HEADER)
    stream.writelines(_pieces(vector))
    stream.flush()
