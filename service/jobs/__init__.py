"""Long analyses: one state machine in the database, run by local processes or by Celery."""
