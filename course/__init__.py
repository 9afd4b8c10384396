"""The coursework. Run ``python -m course --help``.

`building` makes a class's assignments, `grading` gives marks for the code that it hands in, and
`marking` keeps the sheet in which a person adds the rest. The site shares `layout` and `handouts`.
"""
