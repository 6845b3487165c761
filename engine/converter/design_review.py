"""All that can be said against a converter's parts before any mission is run."""

from collections.abc import Iterable, Sequence

from engine.base.model import Notice
from engine.converter import contradictions, unit_slips, unused_inputs
from engine.converter.parts import Bridge, Part


def label_notices(name: str, notices: Iterable[Notice]) -> list[Notice]:
    return [Notice(code=notice.code, message=f"{name}: {notice.message}") for notice in notices]


def suspect_units(findings: Iterable[str]) -> list[Notice]:
    return [Notice(code="unit_suspect", message=finding) for finding in findings]


def review(parts: Sequence[Part], rated_w: float) -> list[Notice]:
    """The slips of unit, the contradictions and the unused fields of the parts of a converter of a rated power in W."""
    bridges = [part for part in parts if isinstance(part, Bridge)]
    notices = []
    for part in parts:
        notices += label_notices(
            part.name,
            [
                *suspect_units(unit_slips.of_part(part, rated_w)),
                *contradictions.of_part(part, bridges, rated_w),
                *unused_inputs.of_part(part, bridges),
            ],
        )
    return list(dict.fromkeys([*notices, *contradictions.between_bridges(bridges)]))
