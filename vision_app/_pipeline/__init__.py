"""Frames to answers. Start reading at pipeline.py, which every front end runs."""
