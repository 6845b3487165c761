"""The time over HTTP of each shipped example of the analyses that sample a limit state, all of which answer inline."""

import statistics
from functools import partial

from benchmarks.harness import report, serving, timed
from service.analyses import examples
from service.analyses.catalogue import CATALOGUE


def main() -> None:
    with serving() as server:
        for path, analysis in CATALOGUE.items():
            if analysis.sharded or not path.startswith(("structural/", "fatigue/crack")):
                continue
            for name in analysis.examples:
                call = partial(server.call, "POST", f"/v1/{path}", examples.load(name))
                if "warnings" not in call():
                    raise RuntimeError(f"The example {name} became a job.")
                report(name, statistics.median(timed(call) for _ in range(3)), "s", most=2)


if __name__ == "__main__":
    main()
