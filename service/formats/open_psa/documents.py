"""The XML documents of an Open-PSA model: one file, or a zip of several."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from service.formats.json_body import MAX_CONTAINERS, opens_with
from service.formats.open_psa.elements import refusal
from service.formats.problems import Problem, too_large
from service.tables.containers import BROKEN_ARCHIVE

MAX_FILES, MAX_UNPACKED_BYTES = 1000, 2**26
_ZIP = (b"PK\3\4", b"PK\5\6")
_BESIDE_A_MODEL = (".", "thumbs.db", "readme", "license", "licence")
# The parser itself cannot read these.
_ENCODING = re.compile(
    rb"""<\?xml[^>]{0,100}encoding\s*=\s*["'](gb\w+|big5|shift.jis|euc-\w+|(?:cp|windows-)9\d\d)["']""", re.I
)


def is_model(raw: bytes) -> bool:
    """Tell whether a body is XML or a zip, and so not JSON."""
    return raw.startswith(_ZIP) or opens_with(raw, b"<")


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Pack the files of a model, by name, into one body."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def file_name(path: str) -> str:
    """Give the last part of a path, with either kind of slash."""
    return PurePosixPath(path.replace("\\", "/")).name


def _is_beside_a_model(path: str) -> bool:
    name = file_name(path).lower()
    return name.startswith("._") or (name.startswith(_BESIDE_A_MODEL) and not name.endswith(".xml"))


def _unzipped(raw: bytes) -> list[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if len(archive.infolist()) > 2 * MAX_FILES:  # folders and hidden files are listed too
                raise too_large("The zip", f"{MAX_FILES} files")
            members = [each for each in archive.infolist() if not (each.is_dir() or _is_beside_a_model(each.filename))]
            if len(members) > MAX_FILES or sum(each.file_size for each in members) > MAX_UNPACKED_BYTES:
                raise too_large("The unpacked model", f"{MAX_FILES} files and {MAX_UNPACKED_BYTES} bytes")
            if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
                raise refusal("The zip uses a compression other than the usual one, deflate.")
            # A read of the stated size unpacks no more than that, whatever the member really holds.
            return [(each.filename, archive.open(each).read(each.file_size + 1)) for each in members]
    except (*BROKEN_ARCHIVE, IndexError, OverflowError) as error:
        raise refusal(f"The zip is damaged, cut short or encrypted: {error}") from None


def _root(name: str, xml: bytes) -> Element:
    subject = f"The file {name!r:.100}" if name else "The body"
    try:
        declared = _ENCODING.match(xml := xml.lstrip(b" \t\r\n"))
        root: Element = ElementTree.fromstring(xml.decode(declared[1].decode()) if declared else xml)
    except DefusedXmlException:
        raise refusal("Entities and external references are not read.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise Problem(400, "invalid_xml", f"{subject} is not well-formed XML: {error}.") from None
    if root.tag != "opsa-mef":
        raise refusal(f"{subject} has the root element <{root.tag:.60}>, not <opsa-mef>.")
    return root


def roots(raw: bytes) -> list[tuple[str, Element]]:
    """Parse a body into the name and root element of each of its files. A body of plain XML has no name."""
    files = sorted(_unzipped(raw)) if raw.startswith(_ZIP) else [("", raw)]
    if sum(xml.count(b"<") for _, xml in files) > MAX_CONTAINERS:
        raise too_large("The XML", f"{MAX_CONTAINERS} tags")
    return [(name, _root(name, xml)) for name, xml in files]
