"""Understand the words and codes that say how a life ended."""

import re
from collections.abc import Collection
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeplan.errors import DataError
from pipeplan.reading.parsing.cells import cell_text
from pipeplan.reading.spelling import quoted


class Ending(IntEnum):
    """How a life ended, as far as it was seen."""

    GOES_ON = 0  # right-censored
    FAILED = 1
    FAILED_BEFORE = 2  # left-censored
    FAILED_BETWEEN = 3  # interval-censored


_WORDS = {
    Ending.FAILED: r"f|fail(s|ed|ure|ures)?|exact|complete|uncensored|not censored|event|observed|dead|died|"
    r"death|broken?|fractured?|defekt|défaillant|відмова|отказ|ausfall|ausgefallen|défaillance|panne|fall[ao]",
    Ending.GOES_ON: r"s|c|r|rc|susp(ended|ension|ensions|end)?|cens(or|ored)?|right( cens\w*)?|surviv\w+|"
    r"running|working|operating|operational|in service|active|alive|ok|good|pass(ed)?|intact|run ?out|"
    r"unfailed|(not|no|non) fail(ed|ure)|still \w+|withdrawn|працює|работает|цензур\w+|intakt|zensiert|"
    r"censuré|censurado|suspensión|suspendido|end of (test|study|observation)|(test|study) end(ed)?|pm|"
    r"(preventive|planned|scheduled)( (replacement|removal|maintenance|overhaul))?",
    Ending.FAILED_BEFORE: r"l|lc|left( cens\w*)?",
    Ending.FAILED_BETWEEN: r"i|ic|interval( cens\w*)?",
}
_YES, _NO = {"1", "true", "t", "yes", "y", "так", "да", "ja"}, {"0", "false", "no", "n", "ні", "нет", "nein"}
# A header under which "yes" means that the life goes on, and one whose 1 programs read either way.
_SAYS_CENSORED = (
    r"(is |right |still )?(censored|suspended|suspension|survived|running|working|alive|in service)( flag)?"
)
_MAY_SAY_EITHER = r"c|(right )?cens(or|oring)?( \w+)?"
_NO_CAUSE = r"|0|none|no|na|nan|n a"


def phrase(text: str) -> str:
    """Reduce a header or a cell to its words in lower case: "TimeTo_Failure" is "time to failure"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def ending_of(word: str) -> Ending | None:
    """Return the ending that a word names whatever its header is, as F and suspended do but 1 does not."""
    return next((ending for ending, words in _WORDS.items() if re.fullmatch(words, phrase(word))), None)


def speaks_of_an_ending(cell: str) -> bool:
    """Return whether a cell names an ending, or is a remark that its unit had not failed."""
    remark = r"\b(no (defect|fault|failure)|not failed|still \w+|preventive|scheduled|suspended|censored)\b"
    return (len(cell) > 1 and ending_of(cell) is not None) or re.search(remark, phrase(cell)) is not None


def is_yes_or_no(words: Collection[str]) -> bool:
    given = {word.casefold() for word in words}
    return bool(given) and given <= _YES | _NO | ({"f"} if "t" in given else set())


def is_event_header(header: str) -> bool:
    """Return whether a header plainly says that its column tells failures from lives that go on."""
    plain = r"(event|status|outcome|(is |has )?fail(ed|ure)?|observed|dead|death|broken|delta|e|f (or )?[sc])"
    pattern = (
        rf"(state )?{plain}( (indicator|flag|code|status|type|observed))?|{_SAYS_CENSORED}|{_MAY_SAY_EITHER}"
    )
    return re.fullmatch(pattern, _without_legend(header)) is not None


def read_endings(
    cells: pd.Series, header: str, failed: Collection[str], is_chosen: bool
) -> tuple[NDArray[np.int8], list[str]]:
    """Return each row's `Ending`, and a note on how codes were read where there are two ways.

    `failed` lists the cells that mean a failure, if the user has said. `is_chosen` says that the user named
    this column as the event, so that 1 is a failure whatever its header.
    """
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    words = [cell_text(word) for word in found]
    notes: list[str] = []
    if failed:
        wanted = {word.strip().casefold() for word in failed}
        if absent := wanted - {word.casefold() for word in words}:
            raise DataError(f"No cell of {quoted(header)} is {quoted(min(absent))}. Correct --failed.")
        meanings: list[Ending | None] = [Ending(word.casefold() in wanted) for word in words]
        others = [quoted(word) for word in words if word.casefold() not in wanted]
        notes += [f"Taken for lives that go on: {', '.join(others[:10])}."] if others else []
    else:
        meanings = _meanings(words, header, is_chosen, notes)
    unknown = np.array([meaning is None for meaning in meanings], dtype=bool)[codes]
    if unknown.any():
        raise DataError(
            f"Row {cells.index[unknown.argmax()]}: event (column {header}) is "
            f"{quoted(words[codes[unknown.argmax()]])}, which is no known word for a failure (1, F) "
            "or for a life that goes on (0, S). Name each cell that means a failure with --failed."
        )
    return np.array(meanings, dtype=np.int8)[codes], notes


def names_no_cause(causes: pd.Series) -> NDArray[np.bool_]:
    """Mark the cells of a column of causes that are empty, or say that the life goes on."""
    codes, found = pd.factorize(causes, use_na_sentinel=False)
    words = [phrase(cell_text(word)) for word in found]
    # C, R and S are censoring codes, unless the causes themselves are letters.
    are_letters = any(
        len(word) == 1 and word.isalpha() and ending_of(word) != Ending.GOES_ON for word in words
    )
    marks = [
        bool(re.fullmatch(_NO_CAUSE, word))
        or (ending_of(word) == Ending.GOES_ON and not (are_letters and len(word) == 1))
        for word in words
    ]
    return np.array(marks, dtype=bool)[codes]


def _meanings(words: list[str], header: str, is_chosen: bool, notes: list[str]) -> list[Ending | None]:
    legend = {code.casefold(): ending_of(word) for code, word in re.findall(r"(\w+) ?= ?(\w+)", header)}
    legend = {code: ending for code, ending in legend.items() if ending is not None}
    folded, name = [word.casefold() for word in words], _without_legend(header)
    if {"c", "s"} <= {*folded} - {*legend}:
        raise DataError(f"{quoted(header)} has both C and S. If C is a complete life, add --failed C.")
    yes, no = Ending.FAILED, Ending.GOES_ON
    if legend.keys() & {"0", "1"}:
        if legend.get("1") == Ending.GOES_ON or legend.get("0") == Ending.FAILED:
            yes, no = no, yes
    elif {*folded} & (_YES | _NO):
        says_censored, says_either = (re.fullmatch(one, name) for one in (_SAYS_CENSORED, _MAY_SAY_EITHER))
        if is_chosen and (says_censored or says_either):
            notes.append(
                f"In {header}, 1 or yes is taken for a failure. If it means censored, add --failed 0."
            )
        elif says_either and {*folded} & {"0", "1"}:
            raise DataError(
                f"In {quoted(header)}, 1 may mean censored or failed: programs differ. "
                "Add --failed 0 or --failed 1."
            )
        elif says_censored or says_either:
            yes, no = no, yes
            notes.append(f"In {header}, 1 or yes is taken for a life that goes on.")
    answers = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO | ({"f"} if "t" in folded else set()), no) | legend
    return [answers.get(word, ending_of(word)) for word in folded]


def _without_legend(header: str) -> str:
    return phrase(re.sub(r"[(\[].*", "", header))
