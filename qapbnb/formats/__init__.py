"""Files in, a Problem out."""

from qapbnb.formats.reading import read

__all__ = ["read"]
