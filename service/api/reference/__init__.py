"""What the OpenAPI document says of each operation: when it becomes a job, its warnings, and an example answer."""
