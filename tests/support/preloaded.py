"""What the forks start from."""

import gc

from fastapi.routing import iter_route_contexts

from service.runtime.startup import quick_imports

with quick_imports():
    import alembic.command  # noqa: F401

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
# Each fork would spend seconds on doing both again.
service.server.application.load_stage = service.jobs.celery_worker.warm_kernels = lambda *_, **__: None
_APP = service.server.application.routed_app()
list(iter_route_contexts(_APP.routes))
service.server.application.routed_app = lambda: _APP
gc.freeze()
