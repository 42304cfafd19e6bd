"""The parts of a zipped workbook."""

import zipfile
from pathlib import Path
from xml.parsers.expat import XMLParserType

from fabqual.readers.formats.workbooks.xml_stream import local_name, new_parser, parse

Attributes = dict[str, str]


class Package:
    """Its methods raise XmlError for a part that cannot be parsed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with zipfile.ZipFile(path) as archive:
            self.names = archive.namelist()

    def member(self, part: str) -> str | None:
        """A part's name in the zip file. It holds in any letter case and with either slash."""
        return next((name for name in self.names if name.replace("\\", "/").lower() == part.lower()), None)

    def parse(self, part: str, parser: XMLParserType) -> bool:
        """False if the part is absent."""
        if member := self.member(part):
            with zipfile.ZipFile(self._path) as archive, archive.open(member) as stream:
                parse(parser, stream)
        return bool(member)

    def targets(self, part: str) -> dict[str | None, str]:
        """The parts that a list of links names, by their ids. A target is below xl/ unless it gives its whole path."""
        links = {link.get("Id"): link.get("Target", "") for link in self.elements(part, "Relationships/Relationship")}
        return {
            key: target.removeprefix("/") if target.startswith(("/", "xl/")) else f"xl/{target}"
            for key, target in links.items()
        }

    def elements(self, part: str, path: str) -> list[Attributes]:
        """The attributes, by local name, of each element that a path such as 'sheets/sheet' names at any depth."""
        ancestor, wanted = path.split("/")
        elements: list[Attributes] = []
        inside = False

        def start(name: str, attributes: Attributes) -> None:
            nonlocal inside
            inside = inside or local_name(name) == ancestor
            if inside and local_name(name) == wanted:
                elements.append(by_local_name(attributes))

        def end(name: str) -> None:
            nonlocal inside
            inside = inside and local_name(name) != ancestor

        parser = new_parser()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        self.parse(part, parser)
        return elements


def by_local_name(attributes: Attributes) -> Attributes:
    return {local_name(key): text for key, text in attributes.items() if key[:5] != "xmlns"}
