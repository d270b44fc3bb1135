"""Measures of work that no clock can disturb."""

import sys
import tracemalloc


def calls_made(function):
    """How many functions it calls, Python's and built-in ones. Work done entry by entry shows here."""
    count = 0

    def note(frame, event, argument):
        nonlocal count
        count += event in ("call", "c_call")

    sys.setprofile(note)
    try:
        function()
    finally:
        sys.setprofile(None)
    return count


def peak_bytes(function):
    """The most memory that it holds at once, in NumPy's arrays and Python's objects."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
