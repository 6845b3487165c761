"""Top-event probabilities beside SCRAM, from XML to result: python -m benchmarks.trees FOLDER

Each Open-PSA file in the folder is a model, and so are the files of each subfolder together.
"""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import agree, compare, side_by_side
from engine.systems import FaultTreeRequest, fault_tree
from service.formats import open_psa


def _files(model: Path) -> list[Path]:
    return sorted(model.glob("*.xml")) if model.is_dir() else [model]


def _ours(path: Path) -> float:
    raw = open_psa.zipped({file.name: file.read_bytes() for file in _files(path)})
    request = FaultTreeRequest.model_validate(open_psa.to_request(raw) | {"cut_sets": None})
    return fault_tree(request).probability


def _theirs(path: Path) -> float:
    """SCRAM always looks for cut sets; limiting their order to 1 is its quickest way to an exact probability."""
    command = [
        "scram",
        "--bdd",
        "--probability",
        "true",
        "--ccf",
        "true",
        "--limit-order",
        "1",
        *map(str, _files(path)),
    ]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', output)[0])


def main(folder: Path) -> None:
    times = []
    for path in sorted(each for each in folder.iterdir() if each.suffix == ".xml" or each.is_dir()):
        agree(_ours(path), _theirs(path), 1e-5)
        times.append(side_by_side(partial(_ours, path), partial(_theirs, path), rounds=3))
        compare(f"  {path.stem}", times[-1])
    compare(f"{len(times)} fault trees / SCRAM", (sum(pair[0] for pair in times), sum(pair[1] for pair in times)), 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
