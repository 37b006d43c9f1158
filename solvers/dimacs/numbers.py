"""Turns a block of text into integers with whole-array operations, which need no compiler and beat `scanf`."""

import re

import numpy as np
from numpy.typing import NDArray

_WORD = 8
_PLAIN = b"0123456789 \t\n+-"
# By number of digits: selects the digits' low nibbles in the eight bytes that end a number.
_DIGIT_MASKS = np.array([(0x0F0F0F0F0F0F0F0F << 8 * (_WORD - count)) % 2**64 for count in range(_WORD + 1)], np.uint64)
_INTEGER = re.compile(rb"[+-]?0*[0-9]{1,9}")


class BadNumber(Exception):
    """A word of the block is no integer of at most nine digits."""

    def __init__(self, index: int) -> None:
        self.index = index


def is_plain(text: bytes) -> bool:
    """Whether the text holds nothing but digits, signs and white space."""
    return not text.translate(None, _PLAIN)


def integers(text: bytes) -> NDArray[np.int32]:
    """The numbers of a plain text."""
    padded = b" " * _WORD + text + b" "
    chars = np.frombuffer(padded, np.uint8)[_WORD - 1 :]
    in_word = chars > ord(" ")
    edges = np.flatnonzero(in_word[1:] != in_word[:-1])
    starts, ends = edges[::2], edges[1::2]
    if not len(starts):
        return np.empty(0, np.int32)
    first = chars[1:].take(starts)
    signed = first < ord("0")
    digits = ends - starts - signed
    signs = np.count_nonzero(in_word & (chars < ord("0")))
    if signs != np.count_nonzero(signed) or digits.min() < 1 or digits.max() > _WORD:
        return _one_by_one(text)
    # Element i of this view is the eight bytes before text[i].
    windows = np.ndarray(len(text) + 1, "<u8", padded, strides=(1,))
    values = _decimal(windows[ends] & _DIGIT_MASKS.take(digits))
    values *= 1 - 2 * (first == ord("-")).view(np.int8)
    return values


def word_at(text: bytes, index: int) -> re.Match[bytes]:
    """The word that gave the number of this index."""
    return next(word for number, word in enumerate(re.finditer(rb"\S+", text)) if number == index)


def _decimal(words: NDArray[np.uint64]) -> NDArray[np.int32]:
    """Eight digits, one a byte, become a number in three rounds that each join neighbours: pairs, fours, all."""
    for bits, scale, keep in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF), (32, 10_000, 0xFFFFFFFF)):
        words *= np.uint64((scale << bits) + 1)
        words >>= np.uint64(bits)
        words &= np.uint64(keep)
    return words.astype(np.int32)


def _one_by_one(text: bytes) -> NDArray[np.int32]:
    words = text.split()
    for index, word in enumerate(words):
        if len(word) > 32 or not _INTEGER.fullmatch(word):
            raise BadNumber(index)
    return np.array([int(word) for word in words], np.int32)
