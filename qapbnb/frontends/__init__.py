"""Other problems, cast as ours."""
