"""Let Python 3.11 read the f-strings of 3.12, whose fields may hold any quote or backslash."""

import ast
import re
from contextlib import suppress

_START = re.compile(r"""#.*|(?P<prefix>\b[rRbBfFuU]{1,2})?(?P<quote>'''|\"\"\"|'|")""")


def without_nested_quotes(source: str) -> str:
    """Replace each string inside an f-string's field by an equal expression that has no quotes."""
    done, position = "", 0
    while start := _START.search(source, position):
        done += source[position : start.start()]
        text, position = _literal(source, start) if start["quote"] else (start[0], start.end())
        done += text
    return done + source[position:]


def _literal(source: str, start: re.Match[str]) -> tuple[str, int]:
    """Return the string that opens at `start`, rewritten, and the position after it."""
    quote, has_fields = start["quote"], "f" in (start["prefix"] or "").lower()
    text, position, depth = start[0], start.end(), 0
    while position < len(source):
        pair = source[position : position + 2]
        if depth and (inner := _START.match(source, position)) and inner["quote"]:
            nested, position = _literal(source, inner)
            text += _as_expression(nested)
            continue
        if not depth and source.startswith(quote, position):
            return text + quote, position + len(quote)
        if not depth and (pair in ("{{", "}}") or (pair[0] == "\\" and pair != "\\{")):
            text, position = text + pair, position + 2
            continue
        if pair[0] == "\n" and len(quote) == 1 and not depth:
            break
        if has_fields and pair[0] in "{}":
            depth = max(depth + (1 if pair[0] == "{" else -1), 0)
        text += " " if depth and pair[0] == "\n" else pair[0]
        position += 1
    return start[0], start.end()  # it never ends, which the parser will report


def _as_expression(literal: str) -> str:
    with suppress(SyntaxError, ValueError):
        return _without_quotes(ast.parse(literal, mode="eval").body)
    return literal


def _without_quotes(node: ast.expr) -> str:
    match node:
        case ast.Constant(str(text)):
            return f"bytes({list(text.encode())}).decode()"
        case ast.JoinedStr(parts):
            return f"str().join([{', '.join(map(_without_quotes, parts))}])"
        case ast.FormattedValue(value, conversion, specification):
            convert = {ord("r"): "repr", ord("s"): "str", ord("a"): "ascii"}.get(conversion, "")
            how = _without_quotes(specification or ast.Constant(""))
            return f"format({convert}({ast.unparse(value)}), {how})"
    return ast.unparse(node)
