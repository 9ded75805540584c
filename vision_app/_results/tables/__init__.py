"""The text files of a results folder."""
