"""The text of a step: its markup, and the same as HTML with the live numbers filled in."""

import html
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple

from csgui.errors import InputError
from csgui.lessons.facts import Facts
from csgui.style import Theme

_BRANCH = re.compile(r"\{(\w+)\?((?:\{\w+\}|[^{}|])*)(?:\|((?:\{\w+\}|[^{}|])*))?\}")
_SPAN = re.compile(
    r"\\(?P<escaped>[\\$*\[\]{}])"
    r"|\$(?P<formula>[^$]+)\$(?P<stop>[.,]?)"  # or Qt may put the stop on a line of its own
    r"|\{(?P<number>\w+)\}"
    r"|\*(?P<strong>[^*]+)\*"
    r"|\[(?P<words>[^\[\]]+)\](?:\((?P<target>[^()]+)\))?"
)
Kind = Literal["plain", "strong", "formula", "number", "term", "part"]


class Span(NamedTuple):
    kind: Kind
    text: str
    target: str = ""  # the term that is explained, or the part of the figure that is meant


Paragraph = tuple[Span, ...]


def _fact(facts: Facts | None, name: str) -> object:
    """Without facts, which are still being computed, there is a stand-in."""
    if facts is None:
        return "…"
    if name not in facts:
        raise InputError(f"its scene has no number {{{name}}}; it has {', '.join(facts)}")
    return facts[name]


def _spans(text: str, facts: Facts | None) -> Iterator[Span]:
    end = 0
    for match in _SPAN.finditer(text):
        yield Span("plain", text[end : match.start()])
        end, target = match.end(), match["target"] or match["words"]
        if match["escaped"]:
            yield Span("plain", match["escaped"])
        elif match["formula"]:
            yield Span("formula", match["formula"] + match["stop"])
        elif match["number"]:
            yield Span("number", str(_fact(facts, match["number"])), match["number"])
        elif match["strong"]:
            yield Span("strong", match["strong"])
        elif target.startswith("#"):
            yield Span("part", match["words"], target[1:])
        else:
            yield Span("term", match["words"], target.lower())
    yield Span("plain", text[end:])


def _flowing(text: str) -> list[str]:
    """Line breaks in a lesson's file are only for its author; blank lines part paragraphs."""
    return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]


def plain(text: str) -> list[Paragraph]:
    return [(Span("plain", each),) for each in _flowing(text)]


def parse(text: str, facts: Facts | None) -> list[Paragraph]:
    def chosen(branch: re.Match[str]) -> str:
        truth = _fact(facts, branch[1])
        return "" if facts is None else branch[2] if truth else branch[3] or ""

    paragraphs = _flowing(_BRANCH.sub(chosen, text))
    return [tuple(span for span in _spans(each, facts) if span.text) for each in paragraphs]


def every_span(text: str) -> list[Span]:
    """Those of all its branches too."""
    return list(_spans(" ".join(_BRANCH.sub(r"\2 \3", text).split()), None))


def _mixed(colour: str, other: str, share: float) -> str:
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round((1 - share) * own + share * its) for own, its in pairs).hex()


def _shading(colour: str, theme: Theme) -> str:
    """A mark's colour as ink and ground that can be read. Grey marks get the text's ink."""
    if not colour.startswith("#"):
        return f"color:{theme.text};background-color:{_mixed(theme.card, theme.well, 0.75)}"
    ink, ground = _mixed(colour, theme.text, 0.45), _mixed(theme.card, colour, 0.18)
    return f"color:{ink};background-color:{ground}"


class Setter(NamedTuple):
    """Writes HTML. Formulas and links differ between the window and a browser."""

    formula: Callable[[str], str]
    link: Callable[[Span, str], str]  # from a term or a part, and its HTML
    colours: Mapping[str, str]  # of the figure's parts
    theme: Theme

    def span(self, span: Span) -> str:
        text = html.escape(span.text)
        match span.kind:
            case "formula":
                return self.formula(span.text)
            case "number":
                return f"<b>{text.replace(' ', '&#160;')}</b>"
            case "strong":
                return f"<b>{text}</b>"
            case "part":
                style = _shading(self.colours.get(span.target, ""), self.theme)
                return self.link(span, f'<span style="{style}">{text}</span>')
            case "term":
                return self.link(span, text)
            case "plain":
                return text.replace(" = ", "&#160;=&#160;")

    def paragraph(self, paragraph: Paragraph) -> str:
        """A formula on its own is centred."""
        is_display = [span.kind for span in paragraph] == ["formula"]
        opening = '<p class="formula" align="center">' if is_display else "<p>"
        return f"{opening}{''.join(map(self.span, paragraph))}</p>"
