"""What the forks start from."""

import gc
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as `windrel` sets it

import service.cli
import service.commands.keys
import service.commands.push
import service.commands.run
import service.commands.serve
import service.jobs.celery_worker
import service.plots.drawing
import service.storage.backup
import service.warmup

service.warmup.warm_kernels(for_jobs=False)
gc.freeze()
