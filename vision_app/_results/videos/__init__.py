"""The videos of a results folder: masks, the overlay, clips and excerpts."""
