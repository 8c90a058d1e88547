"""Putting a table into a problem file. The file is edited as text, so that every line of it stays."""

import re
import tomllib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from ...errors import ProblemError
from ..atomic import PathLike, replacing
from ..text import decode, read_bytes
from .documents import MAX_BYTES, read_document
from .writing import toml_value

_BELOW = "# Below is what this table held before. Keys that the fit replaced are now comments."
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0xDCA0: " "}  # marks and spaces that `read_document` forgives


class _Statement(NamedTuple):
    """A heading, a key with its value, a comment or an empty line. `path` names the table and the key, if any."""

    lines: list[str]
    path: tuple[str, ...]
    is_heading: bool = False


def put_table(path: PathLike, table: str, kept: Collection[str] = ()) -> None:
    """Make `table`, as TOML, that of the problem file. Its old keys become comments, but for those `kept`."""
    old = read_document(path)
    ((name, keys),) = tomllib.loads(table).items()
    own = old[name] if isinstance(old.get(name), dict) else {}
    staying = {key: value for key, value in own.items() if key in kept and key not in keys}
    wanted = old | {name: keys | staying}
    if wanted == old:
        return
    data = read_bytes(path, MAX_BYTES)
    if b"\0" in data:
        encoding, text = "utf-16", decode(data, path).replace("\n", "\r\n" if b"\r" in data else "\n")
    else:  # the bytes of any other code page pass through as they are
        encoding, text = "utf-8", data.decode("utf-8", "surrogateescape")
    edited = _edited(text, name, table, staying)
    with replacing(path) as scratch:
        scratch.write_bytes(edited.encode(encoding, "surrogateescape"))
        if not _holds(scratch, wanted):
            raise ProblemError(f"{path}: its [{name}] cannot be replaced, so it is unchanged; paste the fit into it")


def _holds(path: PathLike, document: dict[str, Any]) -> bool:
    try:
        return read_document(path) == document
    except ProblemError:
        return False


def _edited(text: str, name: str, table: str, staying: dict[str, Any]) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    text = text.removeprefix(mark)
    statements = list(_statements(text if text.endswith(("\n", "\r")) or not text else text + newline))
    new = [line + newline for line in table.splitlines()[1:]]
    has_heading = any(each.is_heading and each.path == (name,) for each in statements)
    lines = []
    for statement in statements:
        if statement.is_heading and statement.path == (name,):
            lines += [*statement.lines, *new, _BELOW + newline]
        elif statement.path[:1] != (name,) or (has_heading and statement.path[1] in staying):
            lines += statement.lines
        else:
            lines += [f"# {line}" for line in statement.lines]
    if not has_heading:  # the table is missing, or was written with dots or braces
        moved = [f"{key} = {toml_value(value)}{newline}" for key, value in staying.items()]
        lines += [newline, f"[{name}]{newline}", *new, *moved]
    return mark + "".join(lines)


def _statements(text: str) -> Iterator[_Statement]:
    """A value may span lines, and a line inside it may look like a heading. So a statement ends where it parses."""
    table: tuple[str, ...] = ()
    lines: list[str] = []
    for line in re.findall(r"[^\r\n]*(?:\r\n|\r|\n)", text):
        lines.append(line)
        plain = re.sub("\r\n?", "\n", "".join(lines).translate(_INVISIBLE))
        try:
            names = _names(tomllib.loads(plain))
        except tomllib.TOMLDecodeError:
            continue
        if plain.lstrip().startswith("["):
            table = names
            yield _Statement(lines, table, is_heading=True)
        else:
            yield _Statement(lines, table + names if names else ())
        lines = []
    yield _Statement(lines, ())


def _names(parsed: Any) -> tuple[str, ...]:
    """The names that lead to the first value of a parsed statement."""
    if not isinstance(parsed, dict) or not parsed:
        return ()
    name = next(iter(parsed))
    return name, *_names(parsed[name])
