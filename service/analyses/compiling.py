"""Child processes that compile kernels into the cache, as the compiler never gives its memory back.

Each takes one of the stages in `warmup`. This module imports no analysis, so they can start before the service does.
"""

import gc
import os
import subprocess
import sys
from contextlib import suppress

from engine.base.jit import engine_digest
from engine.base.kernel_cache import can_save_kernels, is_marked_saved
from service.runtime.startup import end_with_input, lean_models, quick_imports

_children: dict[str, "subprocess.Popen[bytes]"] = {}


def begin(stage: str, niceness: int = 0) -> None:
    """Starts the stage's child, unless it has one, or its work could not be saved. It ends with this process."""
    if stage not in _children and can_save_kernels():
        command = [sys.executable, "-P", "-m", __name__, stage, str(niceness)]
        with suppress(OSError):  # then whoever needs the kernels compiles them
            _children[stage] = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)


def wait_for(stage: str) -> None:
    if child := _children.get(stage):
        with child:
            child.wait()
        _children.pop(stage, None)


def is_under_way(stage: str) -> bool:
    return stage in _children


def begin_unless_cached(stage: str, niceness: int = 0) -> None:
    if not is_marked_saved(stage, engine_digest()):
        begin(stage, niceness)


def main(stage: str, niceness: int) -> None:
    end_with_input()
    if hasattr(os, "nice"):
        os.nice(niceness)
    with quick_imports():
        lean_models()
        from service.analyses.warmup import warm_stage

    gc.set_threshold(100_000)  # the compiler makes millions of objects that live long
    warm_stage(stage)
    os._exit(0)  # the parent is waiting, and tearing the compiler down is slow


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
