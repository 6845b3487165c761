"""Top-event probabilities beside SCRAM, from XML to result: python -m benchmarks.trees FOLDER_OF_OPEN_PSA_FILES"""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import agree, compare, side_by_side
from engine.systems import FaultTreeRequest, fault_tree
from service.formats import open_psa


def _ours(path: Path) -> float:
    request = FaultTreeRequest.model_validate(open_psa.to_request(path.read_bytes()) | {"cut_sets": None})
    return fault_tree(request).probability


def _theirs(path: Path) -> float:
    """SCRAM always looks for cut sets; limiting their order to 1 is its quickest way to an exact probability."""
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', output)[0])


def main(folder: Path) -> None:
    times = []
    for path in sorted(folder.glob("*.xml")):
        agree(_ours(path), _theirs(path), 1e-5)
        times.append(side_by_side(partial(_ours, path), partial(_theirs, path), rounds=3))
        compare(f"  {path.stem}", times[-1])
    compare(f"{len(times)} fault trees / SCRAM", (sum(pair[0] for pair in times), sum(pair[1] for pair in times)), 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
