"""A censored Weibull fit beside SurPyval, with its covariance."""

from functools import partial
from typing import Any

import numpy as np
import surpyval

from benchmarks.harness import agree, compare, side_by_side
from engine.life import FitRequest, fit


def _ours(body: dict[str, Any]) -> float:
    return fit(FitRequest.model_validate(body)).parameters["shape"]


def _theirs(times: Any, censored: Any) -> float:
    model = surpyval.Weibull.fit(x=times, c=censored)
    model.covariance()
    return float(model.params[1])


def main() -> None:
    for units, calls, least in ((100, (200, 10), 20), (100_000, (3, 1), 6)):
        draws = np.random.default_rng(0)
        lives, watched = 1000 * draws.weibull(1.8, units), draws.uniform(0, 2000, units)
        times, censored = np.minimum(lives, watched), (watched < lives).astype(int)
        columns = {"time": times.tolist(), "status": ["right_censored" if c else "failed" for c in censored]}
        rows = [{"time": time, "status": status} for time, status in zip(*columns.values(), strict=True)]
        for form, observations in (("rows", rows), ("columns", columns)):
            ours, theirs = partial(_ours, {"observations": observations}), partial(_theirs, times, censored)
            agree(ours(), theirs(), 1e-3)
            compare(f"Weibull fit, {units:,} units as {form} / SurPyval", side_by_side(ours, theirs, calls), least)


if __name__ == "__main__":
    main()
