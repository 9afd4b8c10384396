"""A frame as rows of text."""

import numbers
import re

import pandas as pd


def number(value: float, digits: int = 3) -> str:
    """Write a number to `digits` significant digits, with an exponent only where it helps."""
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e5:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{digits}g}" if abs(value) < 10 ** (digits - 1) else f"{value:.0f}"


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def cell_text(value: object, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not is_number(value):
        return " ".join(str(value).splitlines())
    if isinstance(value, numbers.Integral):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
    return number(float(str(value)), digits)


def grid(frame: pd.DataFrame | pd.Series) -> tuple[list[list[str]], list[list], list[bool]]:
    """Split a frame into header rows, body rows, and which columns are text to align left."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("" if frame.name is None else frame.name)
    columns = [frame.iloc[:, k].tolist() for k in range(frame.shape[1])]
    header = [list(frame.columns.get_level_values(k)) for k in range(frame.columns.nlevels)]
    names = list(frame.index.names)
    if names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        columns = [frame.index.get_level_values(k).tolist() for k in range(len(names))] + columns
        header = [[None] * len(names) + row for row in header[:-1]] + [names + header[-1]]
    is_text = [
        any(isinstance(value, str) and re.match(r"\s*\(?[^\W\d]", value) for value in column)
        and not any(is_number(value) and pd.notna(value) for value in column)
        for column in columns
    ]
    labels = [[cell_text(label, 6) for label in row] for row in header]
    return labels, [list(row) for row in zip(*columns, strict=True)], is_text


def padded(rows: list[list[str]], is_text: list[bool]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if left else str.rjust for left in is_text]
    return [[pad(t, w) for pad, t, w in zip(pads, row, widths, strict=True)] for row in rows]
