"""The files of a build."""
