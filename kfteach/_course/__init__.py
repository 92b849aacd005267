"""The machinery behind `kfteach course` and `kfteach book`. None of it is statistics."""
