"""What the forks start from."""

import gc

from service.runtime.startup import quick_imports

with quick_imports():
    import service.analyses.warmup
    import service.cli
    import service.commands.assess
    import service.commands.keys
    import service.commands.push
    import service.commands.run
    import service.commands.serve
    import service.jobs.celery_worker
    import service.jobs.local_worker
    import service.plots.drawing
    import service.server.application
    import service.storage.backup

service.analyses.warmup.warm_kernels(for_jobs=True)
gc.freeze()
