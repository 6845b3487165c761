"""Errors as RFC 9457 problem documents."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus

from engine.base.errors import AnalysisError
from engine.base.model import Model

MEDIA_TYPE = "application/problem+json"


class Fault(Model):
    """One thing that is wrong with a request, and where it is."""

    pointer: str
    """A JSON pointer into the request body; empty for the body as a whole."""
    parameter: str | None = None
    """The query option or header that is at fault, or that settles the matter."""
    detail: str
    """What is wrong there, in words for people."""


class ProblemDocument(Model):
    """An error, as an RFC 9457 problem document."""

    type: str
    """A URI for the kind of problem: `urn:windrel:problem:` and the `code`."""
    title: str
    """The standard phrase of the HTTP status."""
    status: int
    """The HTTP status code."""
    code: str
    """The name of the kind of problem. It is stable, so programs may match on it."""
    detail: str
    """The cause, in words for people. Of several faults it gives the first."""
    errors: list[Fault]
    """Each fault that was found, with its place in the request."""


def printable(text: str) -> str:
    """Makes users' text safe to encode; it may hold lone surrogates, which no encoder takes."""
    return text.encode(errors="replace").decode()[:2000]


def pointer(path: Iterable[str | int]) -> str:
    return printable("".join("/" + str(part)[:200].replace("~", "~0").replace("/", "~1") for part in path))


class Problem(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        parameter: str | None = None,
        faults: list[Fault] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.headers = headers
        self.document = ProblemDocument(
            type=f"urn:windrel:problem:{code}",
            title=HTTPStatus(status).phrase,
            status=status,
            code=code,
            detail=printable(detail),
            errors=faults
            or [Fault(pointer="", parameter=parameter and printable(parameter), detail=printable(detail))],
        )

    @classmethod
    def of_faults(cls, faults: list[Fault], code: str = "invalid_request") -> "Problem":
        first = faults[0]
        place = first.pointer or first.parameter
        more = f" ({len(faults) - 1} more in 'errors'.)" if len(faults) > 1 else ""
        return cls(422, code, f"{f'{place}: ' if place else ''}{first.detail}{more}", faults=faults)

    @classmethod
    def of_analysis(cls, error: AnalysisError) -> "Problem":
        return cls.of_faults([Fault(pointer=pointer(error.path), detail=printable(str(error)))], error.code)

    def to_json(self) -> str:
        return self.document.model_dump_json()


def not_found(what: str, name: object, advice: str = "") -> Problem:
    return Problem(404, "not_found", f"There is no {what} {name!r:.120}. {advice}".strip())


def too_large(what: str, limit: str) -> Problem:
    return Problem(413, "too_large", f"{what} is over the limit of {limit}. Send it in parts.")


def internal_error() -> Problem:
    return Problem(500, "internal_error", "The service met an error of its own; its log has the details.")
