"""A study's script and options, from keywords to the library's strings."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ._errors import InputError
from ._library import OK, encode, library, string_list

FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    path: bytes
    source: bytes | None
    arguments: tuple[bytes, ...]
    options: tuple[tuple[bytes, bytes], ...]

    def set_options(self, context: int) -> int:
        for name, value in self.options:
            if result := library.pb_set_option(context, name, value):
                return result
        return OK

    def script(self) -> tuple[object, ...]:
        """The arguments that name a study to pb_load and pb_run."""
        return self.path, self.source, string_list(self.arguments)

    def with_absolute_paths(self) -> "Request":
        options = [(n, os.path.abspath(v) if n == b"initial" else v) for n, v in self.options]
        return replace(self, path=os.path.abspath(self.path), options=tuple(options))


def entries(option: str, numbers: object) -> Iterator[str]:
    if not hasattr(numbers, "items"):
        raise InputError(f'`{option}` needs names with numbers, as in {option}={{"name": 1.5}}')
    for name, number in numbers.items():
        try:
            yield f"{name}={float(number)!r}"
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"`{option}` {name}: {number!r} is not a number") from None


def option_values(option: str, value: Any) -> Iterable[object]:
    if value is None:
        return []
    if option in ("set", "limit"):
        return entries(option, value)
    return [str(value).lower() if isinstance(value, bool) else value]


def make_request(
    path: FileName | None, source: str | None, args: Iterable[object], options: Mapping[str, object]
) -> Request:
    if path is None and source is None:
        raise InputError("name a study's file, or give its text as `source`")
    if isinstance(path, str) and "\n" in path:
        raise InputError("the first argument names a file; give a study's text as `source`")
    if isinstance(args, str | bytes) or not isinstance(args, Iterable):
        raise InputError(f"`args` needs a list, as in args=[{args!r}]")
    return Request(
        encode("source" if path is None else path),
        None if source is None else encode(source),
        tuple(map(encode, args)),
        tuple(
            (encode(option), encode(text))
            for option, value in options.items()
            for text in option_values(option, value)
        ),
    )
