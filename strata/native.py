"""The only module of this package that touches cffi: calls C functions with numpy arrays."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import cache
from typing import Any

import numpy as np

from strata._cext import ffi, lib

Converter = Callable[[Any], Any]
_NO_MEMORY, _NO_THREAD, _CANCELLED = -1, -2, -3


class Library:
    """A cffi module whose pointer arguments take arrays, bytes, structs or None.

    C never keeps a pointer past its return and never hands back memory, so nothing here has a
    lifetime to manage. The GIL is released during each call.
    """

    def __init__(self, module_ffi: Any, module_lib: Any) -> None:
        self._ffi, self._lib = module_ffi, module_lib
        self.dtype = cache(self._dtype)
        self._function, self._struct = cache(self._prepare_function), cache(self._prepare_struct)

    def constant(self, name: str) -> int:
        return int(getattr(self._lib, name))

    def enum(self, name: str) -> dict[int, str]:
        """The members of a C enum, by value."""
        return dict(self._ffi.typeof(name).elements)

    def call(self, name: str, *arguments: Any) -> int:
        """Call a function that returns a count or a status; a failed status raises."""
        function, converters = self._function(name)
        result = function(*[to_c(value) for to_c, value in zip(converters, arguments, strict=True)])
        if result == _NO_MEMORY:
            raise MemoryError(f"out of memory in {name}")
        if result == _NO_THREAD:
            raise OSError(f"could not start a thread in {name}; try fewer threads")
        if result == _CANCELLED:
            raise CancelledError
        return int(result or 0)

    def struct(self, name: str, **fields: Any) -> Any:
        """A zeroed struct with the given fields, which keeps the buffers it points to alive."""
        pointer, converters = self._struct(name)
        values = {key: converters[key](value) for key, value in fields.items()}
        return self._ffi.gc(self._ffi.new(pointer, values), lambda _, keep=values: None)

    def pointers(self, name: str, structs: list[Any]) -> Any:
        """An array of pointers to structs, which the caller keeps alive."""
        return self._ffi.new(f"{name} *[]", structs)

    def _prepare_function(self, name: str) -> tuple[Any, list[Converter]]:
        function = getattr(self._lib, name)
        return function, list(map(self._converter, self._ffi.typeof(function).args))

    def _prepare_struct(self, name: str) -> tuple[Any, dict[str, Converter]]:
        fields = self._ffi.typeof(name).fields
        converters = {key: self._converter(field.type) for key, field in fields}
        return self._ffi.typeof(f"{name} *"), converters

    def _converter(self, ctype: Any) -> Converter:
        if ctype.kind != "pointer":
            return lambda value: value

        def to_pointer(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                self._check_array(value, ctype.item)
            elif value is None or isinstance(value, self._ffi.CData):
                return self._ffi.NULL if value is None else value
            return self._ffi.from_buffer(ctype, value)

        return to_pointer

    def _check_array(self, array: np.ndarray, item: Any) -> None:
        if item.kind != "void":
            expected = self.dtype(item.cname)
            if array.dtype != expected and not array.itemsize == expected.itemsize == 1:
                raise TypeError(f"expected an array of {item.cname}, not {array.dtype}")

    def _dtype(self, name: str) -> np.dtype[Any]:
        """The numpy type with the layout of a C number, array or struct."""
        ctype = self._ffi.typeof(name)
        if ctype.kind == "array":
            return np.dtype((self.dtype(ctype.item.cname), ctype.length))
        if ctype.kind != "struct":
            return np.dtype(
                {"char": "uint8", "float": "float32"}.get(name, name.removesuffix("_t"))
            )
        return np.dtype(
            {
                "names": [key for key, _ in ctype.fields],
                "formats": [self.dtype(field.type.cname) for _, field in ctype.fields],
                "offsets": [field.offset for _, field in ctype.fields],
                "itemsize": self._ffi.sizeof(ctype),
            }
        )


native = Library(ffi, lib)
