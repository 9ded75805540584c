"""Folders of images and multi-page TIFFs, read as video."""
