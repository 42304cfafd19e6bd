"""What is wrong with a TOML file, by its line and with the cure, in place of the parser's own words."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from typing import Any

_PLACE = re.compile(r"(.*?) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_HEADER = re.compile(r"\s*\[\[?([^\[\]=]*)\]\]?\s*(?:#.*)?")
_VALUE = r"(?P<key>[\w.-]+)\s*=\s*(?P<value>{})\s*(?:[,}}\]]|$)"
_PATH_KEYS = ("folder", "logo", "ca_file", "match", "standard")
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}
_PATH_CURE = r"""Write a Windows path with forward slashes, or in single quotes: 'C:\lab\reports'."""
_LONGEST_SHOWN = 160


def explain_toml(text: str, error: tomllib.TOMLDecodeError) -> str:
    """'line 3: this is not valid TOML. …', with the cure where one is known, and the line itself below."""
    lines = text.replace("\r\n", "\n").split("\n")
    place = _PLACE.fullmatch(str(error))
    message = place[1] if place else str(error)
    number = int(place[2]) if place and place[2] else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    column = int(place[3]) - 1 if place and place[3] else len(line)
    cure = _of_characters(line, column, message) or _of_repeats(lines, number, message) or _of_values(line, column)
    cure = cure or _of_brackets(line, message) or f"{message}."
    start = max(column - _LONGEST_SHOWN // 2, 0) if len(line) > _LONGEST_SHOWN else 0
    shown = "".join(char if char.isprintable() else " " for char in line[start : start + _LONGEST_SHOWN])
    return f"line {number}: this is not valid TOML. {cure}\n    {shown.strip()}".rstrip()


def mangled_paths(data: Any) -> Iterator[str]:
    r"""A sentence for each path that is valid TOML only by chance: in "D:\reports\new", \r and \n are line breaks."""
    for item in data if isinstance(data, list) else ():
        yield from mangled_paths(item)
    # An answer is written by fabqual, with a file's name just as it is.
    for key, value in data.items() if isinstance(data, dict) and "answer" not in data else ():
        if key in _PATH_KEYS and isinstance(value, str) and set(value.strip()) & set(_ESCAPES):
            typed = "".join(_ESCAPES.get(char, char) for char in value)
            yield f'{key} = "{typed}": in double quotes, a backslash changes the letter after it. {_PATH_CURE}'
        yield from mangled_paths(value)


def _bare(line: str) -> str:
    """The line with its comment and the insides of its quotes blanked, so that each column stays where it is."""
    return _QUOTED.sub(lambda text: (" " if text[0][0] == "#" else '"') * len(text[0]), line)


def _of_characters(line: str, column: int, message: str) -> str | None:
    bare = _bare(line)
    if re.search("Unescaped|hex value|Escaped character", message) or (
        "\\" in bare and re.search(r'\\"\s*[,\]}]*\s*$', line)
    ):
        return f"In double quotes, a backslash starts an escape. {_PATH_CURE}"
    if "\0" in line:
        return "The file is not in UTF-8. Save it with the encoding UTF-8."
    if "\ufeff" in bare or "ï»¿" in bare:
        return "It holds an invisible byte-order mark, as where one file was pasted into another. Type the line again."
    if re.search("[“”„‘’«»]", bare):
        return 'It has curly quotes, as a word processor makes them. Type straight ones: ".'
    char = line[column : column + 1]
    if char and not char.isascii():
        plain = "-" if char in "−–—" else unicodedata.normalize("NFKC", char)
        named = f"{unicodedata.name(char, 'character').lower()} (U+{ord(char):04X})"
        if char.isspace() or not char.isprintable():
            return f"Column {column + 1} holds an invisible {named}. Type the line again."
        if plain.isascii():
            return f"Column {column + 1} holds a {named}. Type {plain} in its place."
    return None


def _of_repeats(lines: list[str], number: int, message: str) -> str | None:
    if not re.search("twice|overwrite|Duplicate|immutable|redefine", message):
        return None
    line, earlier = lines[number - 1], list(enumerate(lines[: number - 1], 1))
    if header := _HEADER.fullmatch(line):
        name = header[1].strip()
        first = next((at for at, text in earlier if (own := _HEADER.fullmatch(text)) and own[1].strip() == name), None)
        where = f"in line {first}" if first else "above, as a key or in braces"
        cure = "Move these keys there, and delete this heading."
        if name in ("sources", "waivers", "answers", "derating"):
            cure = f"Head each entry [[{name}]], with two brackets."
        return f"The table {name} is given twice: here and {where}. {cure}"
    if "Duplicate" in message:
        return f"The key {message.rpartition(' key ')[2]} is given twice inside the braces. Keep one."
    key = line.partition("=")[0].strip()
    for at, text in reversed(earlier):
        other = text.partition("=")[0].strip()
        if _HEADER.fullmatch(text):
            break
        if "=" in text and other == key:
            return f"The key {key} is given twice: here and in line {at}. Keep one, or head each table with its name."
        if "=" in text and (key.startswith(f"{other}.") or other.startswith(f"{key}.")):
            return f"{min(key, other, key=len)} is given twice: here and in line {at}. Put all its keys in one place."
    return f"The key {key} is given twice. Keep one."


def _of_values(line: str, column: int) -> str | None:
    bare = _bare(line)

    def near(pattern: str) -> re.Match[str] | None:
        """A key whose value has this form, where the parser stopped."""
        matches = re.finditer(_VALUE.format(pattern), bare)
        return next((match for match in matches if match.start() <= column <= match.end()), None)

    if near(r"\.\.\.|…"):
        return "Put a value in place of the dots."
    if match := near(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d+)?"):
        key, value = match["key"], match["value"]
        cure = f"A number takes no thousands mark: write {key} = {re.sub('[^-0-9.]', '', value)}"
        is_ambiguous = re.fullmatch(r"[^,]+,(?!000)\d{3}", value)
        return f"{cure}, or {value.replace(',', '.')} if the comma is a decimal one." if is_ambiguous else f"{cure}."
    if match := near(r"[-+]?\d[\d.]*,\d+(?:[eE][-+]?\d+)?"):
        number = match["value"].replace(".", "").replace(",", ".")
        return f"The decimal mark is a point: write {match['key']} = {number}."
    if match := near(r"[-+]?\.\d+|[-+]?\d+\.|0\d+"):
        value = match["value"]
        cure = f'"{value}" for an id, or {int(value)} for a number' if value.isdigit() else f"{float(value)}"
        return f"{value} is no number in TOML: write {match['key']} = {cure}."
    if match := near(r"(?P<hours>\d+):00(?::00)?"):
        return _of_unit(match["key"], match["hours"], "h")
    if match := near(r"(?P<number>[-+]?\d[\d_.]*(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\s\d,.=}\]][^,=}\]]*?)"):
        return _of_unit(match["key"], match["number"], match["unit"])
    if match := near(r"(?i:true|false|yes|no)"):
        return f"Write {match['key']} = {str(match['value'].lower() in ('true', 'yes')).lower()}, in small letters."
    if match := near(r"""[^\s"'\[{\d+-][^"'=,}\]]*?"""):
        quote = "'" if "\\" in match["value"] else '"'
        return f"Text needs quotes: write {match['key']} = {quote}{match['value']}{quote}."
    return None


def _of_unit(key: str, number: str, unit: str) -> str:
    if re.search(r"duration|life$|hours$|burn_in$|dwell_min$|minutes$", key):
        return f'A time with its unit needs quotes: write {key} = "{number} {unit}".'
    if unit == "%" and not key.endswith("_pct"):
        return f"A number takes no unit. For a share, write {key} = {number}e-2."
    if key in ("min", "max", "max_drift", "level", "min_level"):
        return f'A number takes no unit: write {key} = {number}, and for a limit or a level add unit = "{unit}".'
    return f"A number takes no unit: write it alone, in the unit of {key}. If it is text, put it in quotes."


def _of_brackets(line: str, message: str) -> str | None:
    bare = _bare(line)
    if bare.lstrip().startswith("[") and re.search("declaration|key part", message) and bare.rstrip().endswith("]"):
        return 'A name with a space, a sign or letters beyond A to Z needs quotes, as in [tests."HAST+PC"].'
    if re.search("Illegal character|Unterminated|Expected .*['\"]{3}|invalid character", message):
        return "A quote is not closed. Close it on the same line."
    if bare.count("{") > bare.count("}"):
        return "A { is not closed. What stands in braces must be on one line."
    if re.search(r",\s*}", bare):
        return "Take out the comma before the }."
    if re.search("Unclosed (array|inline)", message):
        return "A comma, or a closing bracket, is missing here or on the line above."
    if "Expected '='" in message:
        return "Write key = value. A key with a space or a sign needs quotes, and a comment starts with #."
    if bare.count("[") > bare.count("]") or (message == "Invalid value" and bare.rstrip().endswith(",")):
        return "A [ is not closed."
    if "'" in bare:
        return "Text with an apostrophe goes in double quotes."
    if re.search(r"=\s*$", bare):
        return "The value is missing. Give one, or delete the line."
    return None
