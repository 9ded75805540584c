"""Video files: packets, their times, decoding and seeking."""
