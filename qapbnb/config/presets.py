"""The named config files that come with the package."""

import difflib
import os
from pathlib import Path

from qapbnb.errors import InputError


def presets() -> dict[str, Path]:
    # A wheel carries the checkout's configs/ inside the package.
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """The file at this path, or else the preset of this name."""
    name, known = os.fspath(source), presets()
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if name in known:
        return known[name]
    near = difflib.get_close_matches(Path(name).stem, known, 1)
    advice = f"did you mean the preset '{near[0]}'?" if near else f"the presets are {', '.join(known)}"
    raise InputError(f"{name}: no such config file or preset; {advice}")
