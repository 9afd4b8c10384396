"""Rewrite a page's MyST as the plain Markdown that JupyterLab shows."""

import re
from collections.abc import Iterator

from icfa.report import citations
from icfa.report.labels import Labels
from icfa.report.values import gap

SOLUTION, SOLUTION_END = "#### Solution", "<!-- end of solution -->"
_FENCE = re.compile(r"( *)(`{3,}|~{3,}|:{3,})\s*(?:\{([\w:-]+)\})?\s*([^`]*)")
_ROLE = re.compile(r"\{([a-z][\w:-]*)\}`([^`]+)`")
_LOCAL_LINK = re.compile(
    r"(?<!!)\[((?:[^][]|\[[^]]*\])*)\]\((#[\w-]+|[\w./-]+\.(?:md|ipynb)[^)]*)\)"
)
_NOTES = {"note", "warning", "tip", "important", "hint", "caution", "seealso"}
_TITLED = {"admonition", "dropdown"}  # a fold is shown open


class Plain:
    """Converts the Markdown cells of one page, and remembers which works they cite.

    Each pasted number is left as a `gap`.
    """

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.cited: set[str] = set()

    def __call__(self, text: str) -> str:
        return re.sub(r"\n{3,}", "\n\n", "\n".join(self._blocks(text))).strip()

    def _blocks(self, text: str) -> Iterator[str]:
        lines, prose = iter(text.splitlines()), []
        for line in lines:
            if not (fence := _FENCE.fullmatch(line)):
                if not re.fullmatch(r"\([\w:.-]+\)=\s*|% .*", line):
                    prose.append(line)
                continue
            yield self._inline("\n".join(prose))
            indent, marks, name, argument = fence.groups()
            prose, body = [], []
            for inner in lines:
                if inner.strip().startswith(marks) and not inner.strip().strip(marks[0]):
                    break
                body.append(inner.removeprefix(indent))
            if name:
                block = ["", *self._directive(name, argument, body).splitlines(), ""]
            else:
                block = [line.strip(), *body, marks]
            yield from (indent + inner for inner in block)
        yield self._inline("\n".join(prose))

    def _directive(self, name: str, argument: str, lines: list[str]) -> str:
        options = {}
        while lines and (option := re.fullmatch(r":([\w-]+):\s*(.*)", lines[0])):
            options[option[1]] = option[2]
            lines = lines[1:]
        title, body = self._inline(argument), self("\n".join(lines))
        if name in _NOTES | _TITLED:
            text = f"**{name.title()}.** {title}" if name in _NOTES else f"**{title or 'More'}**"
            return "\n".join(f"> {line}".rstrip() for line in f"{text}\n\n{body}".splitlines())
        if name == "exercise":
            number = self.labels.number(options.get("label", "")) or "Exercise"
            return f"### {number}{': ' * bool(title)}{title}\n\n{body}"
        if name == "solution-start":
            return f"{SOLUTION}\n\n{body}"
        if name == "solution-end":
            return SOLUTION_END
        self._unknown(name)
        return body

    def _unknown(self, name: str) -> None:
        self.labels.warn(f"{{{name}}} has no form in plain Markdown")

    def _inline(self, text: str) -> str:
        text = _LOCAL_LINK.sub(lambda link: self._local_link(*link.groups()), text)
        return _ROLE.sub(lambda role: self._role(*role.groups()), text)

    def _role(self, name: str, content: str) -> str:
        titled = re.fullmatch(r"(.*?)\s*<([^<>]+)>", content, re.S)
        title, target = titled.groups() if titled else ("", content)
        if name == "glue:text":
            return gap(content)
        if name in ("cite:p", "cite:t"):
            return self._citation([key.strip() for key in content.split(",")], name == "cite:t")
        if name in ("ref", "numref"):
            return self._reference(target, title, numbered=name == "numref")
        if name == "download":
            return title or f"`{target}`"
        self._unknown(name)
        return content

    def _reference(self, label: str, title: str, numbered: bool = False) -> str:
        number = self.labels.number(label)
        if numbered:
            title = re.sub(r"%s|\{number\}", number.rpartition(" ")[2], title)
        return self.labels.section(label, title or number)

    def _local_link(self, title: str, target: str) -> str:
        path, _, anchor = target.partition("#")
        return self.labels.page(path, anchor, title) if path else self._reference(anchor, title)

    def _citation(self, keys: list[str], textual: bool) -> str:
        if unknown := [key for key in keys if key not in citations.works()]:
            self.labels.warn(f"the bibliography has no {', '.join(unknown)}")
            return f"({'; '.join(keys)})"
        self.cited.update(keys)
        return citations.cite(keys, textual)
