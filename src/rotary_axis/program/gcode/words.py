"""One line of G-code as words. Numbers stay text, so that an angle never passes through a float."""

import re
from dataclasses import dataclass, field

NUMBER = r"[-+]?(?:[0-9]{1,20}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})"
pairs_of = re.compile(rf"(.)({NUMBER}|)", re.DOTALL).findall
"""Each character that does not belong to a number, with the number after it, if there is one."""

MAX_LINE = 10_000
_WORD = re.compile(rf"([A-Z])({NUMBER})(?![-+*/.0-9])")
_PARAMETER = re.compile(r"#+(?:[0-9.]+|<[^>]*>|(?=\[))")
_EXPRESSION_START = re.compile(r"[-+]?(?:[#\[]|(?:ABS|A?COS|A?SIN|A?TAN|EXP|FIX|FUP|LN|ROUND|SQRT)\[)")
_ASSIGNMENT = re.compile(r"#(?:([0-9]{1,9})|<[^>]*>)=")
_FLOW = re.compile(r"(?:N[0-9]+)?(?:O(?:[0-9]+|<[^>]*>)[A-Z]{2}|IF|WHILE|GOTO|DO[0-9]|END[0-9]|CALL)")
_TITLE = re.compile(r"[O:](?:[0-9]+|<[^>]*>)")
_MESSAGE = re.compile(r"((?:N[0-9]+)?M11[78])(?![0-9]).*")
_FIRST_SYSTEM_PARAMETER = 1000
_TAKE_E = {"G47", "G187", "G73", "G74", *(f"G{code}" for code in range(81, 90))}
"""On a Haas."""
_BLOCK_AFTER = re.compile(rf"(?:[A-Z]{NUMBER};?)+")


class BlockError(Exception):
    """A line that is refused. Whoever knows the file and the line adds them."""


@dataclass
class Block:
    g_codes: list[str] = field(default_factory=list)
    """As in "G1" or "G92.1"."""
    m_codes: list[str] = field(default_factory=list)
    words: dict[str, str] = field(default_factory=dict)
    computed: list[str] = field(default_factory=list)
    """The letters whose value is an expression, and "#" for an assignment."""
    first: str = ""
    """The first code or letter after the line's number."""


def read_block(line: str) -> Block:
    """Of a line from `lines_of`."""
    if len(line) > MAX_LINE:
        raise BlockError(f"the line is longer than the limit of {MAX_LINE:,} characters")
    text, block, at = _without_comments(line), Block(), 0
    if _FLOW.match(text):
        raise BlockError("subroutines, loops and conditions are not supported; post the program without them")
    if _TITLE.fullmatch(text):
        return block
    if message := _MESSAGE.fullmatch(text):
        text = message[1]
    while at < len(text):
        if word := _WORD.match(text, at):
            _add(block, *word.groups())
            at = word.end()
        elif assignment := _ASSIGNMENT.match(text, at):
            if int(assignment[1] or 0) >= _FIRST_SYSTEM_PARAMETER:
                raise BlockError(f"#{assignment[1]} is one of the control's own, and may shift the axis")
            block.computed.append("#")
            at = _end_of_expression(text, assignment.end())
        elif "A" <= text[at] <= "Z" and _EXPRESSION_START.match(text, at + 1):
            block.computed.append(text[at])
            at = _end_of_expression(text, at + 1)
        else:
            raise _unreadable(text[at:])
    return block


def _add(block: Block, letter: str, number: str) -> None:
    name = letter
    if letter in "GM":
        name = f"{letter}{float(number):.10g}"
        (block.g_codes if letter == "G" else block.m_codes).append(name)
    elif letter in block.words:
        raise BlockError(f"{letter} is given twice")
    elif letter == "E" and (
        next(reversed(block.words), "") in ("A", "B", "C")
        or (block.words.keys() - {"N"} and not _TAKE_E.intersection(block.g_codes))
    ):
        raise _exponent(number)
    else:
        block.words[letter] = number
    if letter != "N":
        block.first = block.first or name


def _exponent(number: str) -> BlockError:
    return BlockError(f"E{number} may be an exponent, which G-code does not have; write the number out")


def hides_a_move(line: str, axis: str) -> bool:
    """Whether what follows a ";" reads as more blocks that name the axis. Some controls end each block so."""
    rest = line.partition(";")[2]
    return axis in rest and len(line) <= MAX_LINE and bool(_BLOCK_AFTER.fullmatch(rest))


def _without_comments(line: str) -> str:
    kept = ""
    while opening := re.search(r"[(;]", line):
        kept += line[: opening.start()]
        if opening[0] == ";":
            return kept
        line = line[_end_of_comment(line, opening.start()) :]
    return kept + line


def _end_of_comment(line: str, start: int) -> int:
    """Posts put a tool's name in a comment, brackets and all."""
    if end := _past_brackets(line, start, "()") or line.find(")", start) + 1:
        return end
    raise BlockError('the comment has no closing ")"')


def _past_brackets(text: str, start: int, pair: str) -> int:
    """Zero if they never close."""
    depth = 0
    for bracket in re.compile(f"[{re.escape(pair)}]").finditer(text, start):
        depth += 1 if bracket[0] == pair[0] else -1
        if not depth:
            return bracket.end()
    return 0


def _end_of_expression(text: str, start: int) -> int:
    at = start
    while at < len(text):
        if text[at] == "[":
            if not (at := _past_brackets(text, at, "[]")):
                raise BlockError('the expression has no closing "]"')
        elif at > start and _ASSIGNMENT.match(text, at):
            break
        elif parameter := _PARAMETER.match(text, at):
            at = parameter.end()
        elif text[at] in "+-*/.0123456789":
            at += 1
        elif (at == start or text[at - 1] in "+-*/") and (function := _EXPRESSION_START.match(text, at)):
            at = max(function.end() - 1, at + 1)
        else:
            break
    return at


def _unreadable(rest: str) -> BlockError:
    shown = "".join(each if each.isprintable() else "?" for each in rest[:20])
    if re.match(r",[0-9]", rest):
        return BlockError(f'cannot read "{shown}"; write decimals with a point')
    return BlockError(f'cannot read "{shown}": expected a letter and a number')
