"""Settings as words on a command line, in both directions."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegviz.core.errors import InputError
from eegviz.core.settings import Setting, Settings, settings_of


def is_name_list(setting: Setting) -> bool:
    """A list of names is one comma-separated word, as in `--bad A,B`."""
    return setting.scalar is str and setting.depth == 1 and setting.length is None


def none_word(setting: Setting) -> str:
    return setting.none if setting.none.isalpha() and setting.none.islower() else "auto"


def parse_words(setting: Setting, words: Any) -> object:
    """The value that a flag's word, list of words or list of such lists stands for."""
    if isinstance(words, bool):
        return words
    if setting.optional and setting.scalar is not str and words in ("auto", none_word(setting)):
        return None
    if is_name_list(setting):
        return tuple(name.strip() for name in next(csv.reader([words]), []) if name.strip())
    if isinstance(words, list):
        return tuple(parse_words(setting, word) for word in words)
    if setting.choices and words == "auto" and setting.optional and words not in setting.choices:
        return None
    try:
        return setting.scalar(words)
    except ValueError:
        wanted = "a whole number" if setting.scalar is int else "a number"
        raise InputError(f"{setting.flag} takes {wanted}, not {words!r}.") from None


def flags_of(settings: Settings) -> list[str]:
    """The flags that turn the default settings into these."""
    words: list[str] = []
    for setting in settings_of(type(settings)):
        current = getattr(settings, setting.name)
        if current != setting.default:
            words += _flag_words(setting, current)
    return words


def with_word(flag: str, word: str) -> list[str]:
    """A flag and its word, joined where the word could be taken for a flag."""
    return [f"{flag}={word}"] if word.startswith("-") else [flag, word]


def _flag_words(setting: Setting, current: Any) -> list[str]:
    if isinstance(current, bool):
        return [setting.flag if current else f"--no-{setting.flag[2:]}"]
    if current is None:
        return [setting.flag, none_word(setting)]
    if is_name_list(setting):
        return with_word(setting.flag, joined_names(current))
    if isinstance(current, str):
        return with_word(setting.flag, current)
    groups: Sequence[Sequence[object]] = ([[current]], [current], current)[setting.depth]
    return [word for group in groups for word in (setting.flag, *map(number_word, group))]


def joined_names(names: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def number_word(item: object) -> str:
    # Positional notation, since argparse takes -1e-05 for a flag.
    return np.format_float_positional(item, trim="-") if isinstance(item, float) else str(item)
