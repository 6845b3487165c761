"""Time and memory for wide exports, and the refusal of one that is too large."""

import gzip
import io
from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl

from benchmarks.harness import report, serving, timed

_COLUMNS = 300


def _export(megabytes: int) -> bytes:
    rows = megabytes * 10**6 // (7 * _COLUMNS)
    values = np.random.default_rng(0).uniform(100, 999, (rows, _COLUMNS)).round(2)
    times = np.datetime64("2020-01-01", "us") + np.arange(rows) * np.timedelta64(600, "s")
    content = io.BytesIO()
    frame = pl.DataFrame(values, schema=[f"signal_{k}" for k in range(_COLUMNS)]).insert_column(
        0, pl.Series("time", times)
    )
    frame.write_csv(content, datetime_format="%Y-%m-%d %H:%M:%S", float_precision=2)
    return content.getvalue()


def main() -> None:
    small, large = _export(20), _export(200)
    for name, path in (("dataset", "/v1/datasets"), ("history", "/v1/turbines/t/history")):
        with serving() as server:
            for k in range(10):
                component = {
                    "channel": f"signal_{30 * k}",
                    "life_model": {"kind": "sn_curve", "slope": 4, "log10_k": 18},
                }
                for turbine in "st":
                    server.call("PUT", f"/v1/turbines/{turbine}/components/c{k}", component)
            short = timed(partial(server.call, "POST", path.replace("/t/", "/s/"), small))
            long = timed(partial(server.call, "POST", path, large))
            report(f"200 MB, 300 columns as {name}: peak memory", server.peak_megabytes(), "MB", most=1000)
            report(
                f"200 MB / 20 MB as {name}: time",
                long / short,
                "times",
                most=13,
                note=f"{long:.3g} s against {short:.3g} s",
            )
    bomb = gzip.compress(b"1,2\n" * 2**22, 9) * 256

    def refused() -> None:
        with suppress(RuntimeError):
            server.call("POST", "/v1/datasets", bomb)

    with serving() as server:
        report("Refusal of a gzip that unpacks to 4 GB", timed(refused), "s")


if __name__ == "__main__":
    main()
