"""The result of an O&M job, where a life-cycle appraisal names it by the job's id."""

import json
from typing import Any

from engine.base.errors import AnalysisError
from service.formats.problems import Problem
from service.jobs import records
from service.storage.database import Database

_KINDS = ("om/simulation", "farms/forecast")


def _result(database: Database, uid: str) -> dict[str, Any]:
    try:
        with database.read() as connection:
            if (job := records.find(connection, uid)).kind not in _KINDS:
                raise AnalysisError(f"This is a job of {job.kind}, and not of {' or '.join(_KINDS)}.")
            result = json.loads(records.required_result(connection, job))
    except Problem as problem:
        raise AnalysisError(str(problem)) from None
    return {name: result[name] for name in ("by_year", "warnings")}


def with_om_results(database: Database, body: Any) -> Any:
    """Copies a decoded body, with the job's result as the `om_result` of each alternative that has an `om_job`."""
    if not isinstance(body, dict) or not isinstance(given := body.get("alternatives"), dict) or len(given) > 100:
        return body
    alternatives = dict(given)
    for name, own in given.items():
        if isinstance(own, dict) and isinstance(own.get("om_job"), str) and own.get("om_result") is None:
            try:
                found = _result(database, own["om_job"].encode(errors="replace").decode().replace("\0", ""))
            except AnalysisError as error:
                raise Problem.of_analysis(error.under("alternatives", name, "om_job")) from None
            alternatives[name] = own | {"om_job": None, "om_result": found}
    return body | {"alternatives": alternatives}
