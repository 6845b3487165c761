"""The service's child process that compiles one stage's kernels into the cache. It takes the stage and a niceness."""

import gc
import os
import sys

from service.runtime.startup import end_with_input, lean_models, quick_imports


def main(stage: str, niceness: int) -> None:
    end_with_input()
    if hasattr(os, "nice"):
        os.nice(niceness)
    with quick_imports():
        lean_models()
        from service.analyses.warmup import STAGES

    gc.set_threshold(100_000)  # the compiler makes millions of objects that live long
    STAGES[stage]()
    os._exit(0)  # the parent is waiting, and tearing the compiler down is slow


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
