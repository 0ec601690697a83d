"""Finding the pairs in a folder, by the names that recorders and the AEC Challenge give them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from .pair import PairSpec
from .writing import FORMATS

OTHER_SOUND_TYPES = (".m4a", ".mp4", ".aac", ".wma", ".webm", ".opus", ".w64", ".caf")
_SUFFIXED = re.compile(r"(?:(?P<stem>.*)[_\-. ])?(?P<role>mic|lpb|ref|reference|far|farend)", re.IGNORECASE)
_SYNTHETIC = re.compile(r"(?P<role>nearend_mic|farend_speech|echo|nearend_speech)_(?P<stem>fileid_\d+)", re.IGNORECASE)
_SYNTHETIC_FOLDERS = ("nearend_mic_signal", "farend_speech")


@dataclass
class Found:
    pairs: dict[Path, PairSpec]  # by the microphone's path within the folder
    unpaired: list[Path]


def is_named_reference(path: Path) -> bool:
    match = _SYNTHETIC.fullmatch(path.stem) or _SUFFIXED.fullmatch(path.stem)
    return bool(match and "mic" not in match["role"].lower())


def find_pairs(folder: Path, skip: Path | None = None) -> Found:
    """Searches subfolders too, except `skip`, where the results go."""
    groups: dict[tuple[Path, str], tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
    unpaired = []
    for path in sorted(folder.rglob("*")):
        is_sound = path.suffix.lower() in (*FORMATS, *OTHER_SOUND_TYPES) and not path.name.startswith(".")
        if not is_sound or path.is_dir() or (skip and path.resolve().is_relative_to(skip.resolve())):
            continue
        match = _SYNTHETIC.fullmatch(path.stem) or _SUFFIXED.fullmatch(path.stem)
        if not match:
            unpaired.append(path)
        elif match["role"].lower() not in ("echo", "nearend_speech"):  # the synthetic set's truth
            home = path.parent.parent if path.parent.name in _SYNTHETIC_FOLDERS else path.parent
            groups[home, (match["stem"] or "").casefold()][is_named_reference(path)].append(path)
    pairs: dict[Path, PairSpec] = {}
    for mics, references in groups.values():
        if len(references) == 1 and mics:
            pairs |= {mic.relative_to(folder): PairSpec(mic, references[0]) for mic in mics}
        else:
            unpaired += mics + references
    return Found(pairs, sorted(unpaired))
