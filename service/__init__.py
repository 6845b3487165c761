"""The REST service and the command line. All mathematics is in `engine`."""
