"""Set a student's Markdown and TeX as HTML in which nothing runs, links or loads."""

import html
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token
from markupsafe import Markup
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

_TAGS = re.compile(
    "m(ath|i|n|o|text|space|row|frac|sqrt|root|style|sub|sup|subsup|under|over|underover|table|t[rd])"
)
_ATTRIBUTES = re.compile(
    "display(style)?|accent|columnalign|fence|form|linethickness|mathvariant|stretchy"
)
_ENVIRONMENT = re.compile(r"\\begin\{([A-Za-z]+\*?)\}.{0,5000}?\\end\{\1\}", re.DOTALL)
_OF_LINES = re.compile(  # the converter knows only align* and split
    r"(\\(?:begin|end))\{(?:(?:fl)?align(?:ed)?(?:at)?|eqnarray|gather(?:ed)?|multline)\*?\}"
    r"(?:\{\d\})?"
)
_NUMBERING = re.compile(r"\\(?:label\{[^}]*\}|nonumber|notag|(?:begin|end)\{equation\*?\})")
_PICTURE = re.compile(r"data:image/(png|jpeg|gif);base64,[A-Za-z0-9+/=]+")


def markdown(text: str) -> Markup:
    """Return the HTML for Markdown. Any HTML or link in it is shown as it was typed."""
    return Markup(_MARKDOWN.render(text))


def message(text: str) -> Markup:
    """Return the HTML for a plain message in which names stand in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text)))


def _maths(tex: str, options: dict[str, bool]) -> str:
    # Macros can expand without bound.
    if len(tex) < 5000 and not re.search(r"\\(def|(re)?newcommand|newenvironment)\b", tex):
        known = _OF_LINES.sub(r"\1{align*}", _NUMBERING.sub("", tex))
        try:
            display = "block" if options["display_mode"] else "inline"
            return _mathml(convert_to_element(known, display=display))
        except Exception:  # its errors have no common base
            pass
    return f"<code>{html.escape(tex)}</code>"


def _mathml(element: Element) -> str:
    """Write only harmless tags and attributes: TeX can ask for links and styles too."""
    tag = element.tag if _TAGS.fullmatch(element.tag) else "mrow"
    kept = [(name, value) for name, value in element.items() if _ATTRIBUTES.fullmatch(name)]
    if tag == "mspace" and re.fullmatch(r"[0-2](\.\d+)?em", element.get("width", "")):
        kept.append(("width", element.attrib["width"]))
    attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in kept)
    text = html.escape(html.unescape(element.text or ""))  # the converter writes &#x3B1; for α
    return f"<{tag}{attributes}>{text}{''.join(map(_mathml, element))}</{tag}>"


def _environment(state: StateInline, silent: bool) -> bool:
    """Take a TeX environment within a line as maths, as Jupyter does."""
    found = _ENVIRONMENT.match(state.src, state.pos, state.posMax)
    if found:
        state.pos = found.end()
        if not silent:
            state.push("math_inline_double", "math", 0).content = found[0]
    return bool(found)


def _image(renderer: RendererHTML, tokens: Sequence[Token], index: int, *_: object) -> str:
    address = str(tokens[index].attrs["src"])
    if _PICTURE.fullmatch(address):
        return f'<img src="{address}" alt="A picture in the answer">'
    if address.startswith("attachment:"):  # shown below its cell
        return ""
    return f"<code>[picture not in the notebook: {html.escape(address[:200])}]</code>"


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
_MARKDOWN.disable(["link", "autolink", "reference"])
_MARKDOWN.use(dollarmath_plugin, allow_labels=False, double_inline=True, renderer=_maths)
_MARKDOWN.use(amsmath_plugin, renderer=lambda tex: _maths(tex, {"display_mode": True}))
_MARKDOWN.inline.ruler.before("escape", "environment", _environment)
_MARKDOWN.add_render_rule("image", _image)
