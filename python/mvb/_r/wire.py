"""Version 2 of R's serialization format in native byte order, for vectors and lists.

R streams it with `serialize` and `unserialize`, so neither side needs a copy or compiled code. The
format is described in R Internals, section 1.8.
"""

import functools
import struct
from collections.abc import Callable, Mapping
from io import BufferedIOBase
from typing import Any, NamedTuple

import numpy as np

from mvb._base.runtime import require_memory

_SYMBOL, _PAIRS, _TEXT, _STRINGS, _LIST, _RAW, _NULL, _REFERENCE = 1, 2, 9, 16, 19, 24, 254, 255
LOGICAL, INTEGER, REAL = 10, 13, 14
_DTYPES = {LOGICAL: np.int32, INTEGER: np.int32, REAL: np.float64, _RAW: np.uint8}
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_HEADER = b"B\n" + struct.pack("3i", 2, 0x40000, 0x20300)
_one, _two = struct.Struct("i").unpack, struct.Struct("2i").unpack
_packed = struct.Struct("2i").pack
_END = struct.pack("i", _NULL)

_MOST_DEPTH = 100
NA_INTEGER = -(2**31)


class Vector(NamedTuple):
    """An R vector. `values` is a flat array, or a list of strings or of vectors and None."""

    kind: int
    values: Any
    attributes: Mapping[str, Any] = {}

    @classmethod
    def strings(cls, values: Any) -> "Vector":
        return cls(_STRINGS, list(values))

    @classmethod
    def list_of(cls, values: Any, names: Any = None) -> "Vector":
        return cls(_LIST, list(values), {} if names is None else {"names": cls.strings(names)})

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
        return Vector(self.kind, self.values, {**self.attributes, **attributes})


def is_ascii(vector: Vector | None) -> bool:
    """Whether all the text in a vector is, so that R need not look for any to translate."""
    if vector is None:
        return True
    kind, values, attributes = vector
    if kind == _STRINGS and not "".join(filter(None, values)).isascii():
        return False
    if kind == _LIST and not all(map(is_ascii, values)):
        return False
    return not attributes or all(map(is_ascii, attributes.values()))


class _Reader:
    def __init__(self, stream: BufferedIOBase) -> None:
        self.read, self.read_into = stream.read, stream.readinto
        self.symbols: list[str] = []

    def array(self, count: int, dtype: Any) -> Any:
        if count > 2**20:
            size = count * np.dtype(dtype).itemsize / 8
            require_memory(size, "A vector from R", "Pass less of it.")
        values: Any = np.empty(count, dtype)
        if self.read_into(values) != values.nbytes:
            raise EOFError
        return values

    def text(self) -> str | None:
        flags, size = _two(self.read(8))
        if flags & 0xFF != _TEXT:
            raise ValueError("R sent something else where a string belongs")
        if size < 0:
            return None
        if len(content := self.read(size)) != size:
            raise EOFError
        return content.decode("utf-8", "replace")

    def symbol(self) -> str:
        (flags,) = _one(self.read(4))
        if flags & 0xFF == _SYMBOL:
            self.symbols.append(self.text() or "")
            return self.symbols[-1]
        if flags & 0xFF != _REFERENCE or not 0 < flags >> 8 <= len(self.symbols):
            raise ValueError("R sent something else where a name belongs")
        return self.symbols[(flags >> 8) - 1]

    def attributes(self, depth: int) -> dict[str, Any]:
        found = {}
        while (kind := _one(self.read(4))[0] & 0xFF) == _PAIRS:
            name = self.symbol()
            found[name] = self.item(depth)
        if kind != _NULL:
            raise ValueError("R sent something else where attributes belong")
        return found

    def item(self, depth: int = 0) -> Vector | None:
        if depth > _MOST_DEPTH:
            raise ValueError(f"R's lists are nested deeper than the limit of {_MOST_DEPTH}")
        (flags,) = _one(self.read(4))
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        if kind not in _DTYPES and kind not in (_STRINGS, _LIST):
            raise ValueError(f"R's type {kind} is neither a vector nor a list")
        (size,) = _one(self.read(4))
        if size < 0:
            high, low = struct.unpack("2I", self.read(8))
            size = high << 32 | low
        if kind == _STRINGS:
            values: Any = [self.text() for _ in range(size)]
        elif kind == _LIST:
            values = [self.item(depth + 1) for _ in range(size)]
        else:
            values = self.array(size, _DTYPES[kind])
        return Vector(kind, values, self.attributes(depth + 1) if flags & _HAS_ATTRIBUTES else {})


def read(stream: BufferedIOBase) -> Vector | None:
    """The next object; `EOFError` if the stream ends first."""
    stream.read(len(_HEADER))
    try:
        return _Reader(stream).item()
    except struct.error:
        raise EOFError from None


def _text(text: str | None) -> bytes:
    if text is None:
        return _packed(_TEXT, -1)
    content = text.encode("utf-8", "replace")
    return _packed(_TEXT | _UTF8, len(content)) + content


@functools.cache
def _tag(name: str) -> bytes:
    return _packed(_PAIRS | _HAS_TAG, _SYMBOL) + _text(name)


def _put(vector: Vector | None, put: Callable[[Any], Any]) -> None:
    if vector is None:
        put(_END)
        return
    kind, values, attributes = vector
    flags, size = kind, len(values)
    if attributes:
        flags |= _HAS_ATTRIBUTES | _IS_OBJECT * ("class" in attributes)
    if size < 2**31:
        put(_packed(flags, size))
    else:
        put(struct.pack("2i2I", flags, -1, *divmod(size, 2**32)))
    if kind == _STRINGS:
        put(b"".join(map(_text, values)))
    elif kind == _LIST:
        for entry in values:
            _put(entry, put)
    else:
        put(np.ascontiguousarray(values, _DTYPES[kind]))
    if attributes:
        for name, value in attributes.items():
            put(_tag(name))
            _put(value, put)
        put(_END)


def write(stream: BufferedIOBase, vector: Vector | None) -> None:
    stream.write(_HEADER)
    _put(vector, stream.write)
    stream.flush()
