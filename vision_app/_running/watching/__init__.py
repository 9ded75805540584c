"""`watch`: cameras that run for months in one process. Start reading at watching.py."""
