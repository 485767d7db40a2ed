"""A lesson as one HTML file that needs nothing else: figures, formulas and type are all in it."""

import base64
import html
import io
from collections.abc import Iterable, Iterator
from typing import Any

from csgui.io.atomic import PathLike, write_text
from csgui.io.samples import assets
from csgui.lessons.course import spans
from csgui.lessons.drawing import FONTS, Bitmap, Discs, Drawing, Fills, Item, Strokes, Words, draw
from csgui.lessons.figure import colours_by_name
from csgui.lessons.formulas import typeset
from csgui.lessons.lesson_file import Lesson, LessonStep
from csgui.lessons.prose import Paragraph, Setter, Span
from csgui.lessons.step_state import Shown, StepState, stops
from csgui.progress import counted
from csgui.style import LIGHT, RADIUS

_WIDTH, _HEIGHT = 920, 540
_TRIALS = 14  # positions of a slider that stand in for the reader's trail
_STYLE = """
body {{ font: 17px/1.6 Inter, sans-serif; color: {text}; max-width: 920px; margin: 3em auto;
  padding: 0 1em; print-color-adjust: exact; -webkit-print-color-adjust: exact; }}
h1, h2, p, ul, dl {{ max-width: 680px; margin-left: auto; margin-right: auto; }}
h1 {{ font-size: 2.2em; line-height: 1.2; }}
h2 {{ line-height: 1.25; margin-top: 2.5em; }}
h1, h2, b, dt {{ font-weight: 600; }}
section {{ break-inside: avoid; }}
figure {{ margin: 1.5em 0; }}
figure svg {{ display: block; width: 100%; height: auto; }}
figcaption, .aside {{ color: {muted}; font-size: 0.85em; }}
abbr {{ text-decoration: underline dotted {muted}; cursor: help; }}
p.formula {{ text-align: center; }}
@media print {{ body {{ font-size: 10.5pt; margin: 0 auto; }} }}
dd {{ margin: 0 0 0.8em; }}
"""


def _encoded(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _pairs(points: Iterable[complex], decimals: int = 1) -> str:
    return " ".join(f"{point.real:.{decimals}f},{point.imag:.{decimals}f}" for point in points)


def _rectangle(box: Iterable[float]) -> str:
    return 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*box)


def _element(item: Item) -> str:
    shape, ink = item.shape, item.colour
    match shape:
        case Strokes(lines, width, is_dashed):
            path = "".join(f"M{_pairs(line)}" for line in lines)
            dashes = f' stroke-dasharray="{4 * width} {2 * width}"' * is_dashed
            return f'<path d="{path}" fill="none" stroke="{ink}" stroke-width="{width}"{dashes}/>'
        case Fills(outlines):
            return f'<path d="{"".join(f"M{_pairs(each)}Z" for each in outlines)}" fill="{ink}"/>'
        case Discs(centres, radius, is_hollow):
            paint = (
                f'fill="none" stroke="{ink}" stroke-width="1.5"' if is_hollow else f'fill="{ink}"'
            )
            discs = (f'<circle cx="{z.real:.1f}" cy="{z.imag:.1f}" r="{radius}"/>' for z in centres)
            return f"<g {paint}>{''.join(discs)}</g>"
        case Words(text, centre, size, is_bold, is_upright):
            place = f"translate({_pairs([centre])})" + " rotate(-90)" * is_upright
            return (
                f'<text transform="{place}" y="{0.36 * size:.1f}" font-size="{size}" fill="{ink}" '
                f'font-weight="{600 if is_bold else 400}">{html.escape(text)}</text>'
            )
        case Bitmap(image, box):
            from PIL import Image

            Image.fromarray(image).save(data := io.BytesIO(), "PNG")
            sharp = ' style="image-rendering:pixelated"' * shape.has_square_pixels
            source = _encoded(data.getvalue(), "image/png")
            return f'<image {_rectangle(box)} preserveAspectRatio="none"{sharp} href="{source}"/>'


def _svg(drawing: Drawing, name: str, description: str) -> str:
    top = min((frame.cell.top for frame in drawing.frames), default=0) - 14
    bottom = max((frame.cell.bottom for frame in drawing.frames), default=_HEIGHT) + 10
    boxes = dict.fromkeys(item.clip for item in drawing.items if item.clip)
    clips = {box: f"{name}-{number}" for number, box in enumerate(boxes)}
    parts = [
        f'<clipPath id="{key}"><rect {_rectangle(box)}/></clipPath>' for box, key in clips.items()
    ]
    whole = _rectangle((0, top, _WIDTH, bottom - top))
    parts.append(f'<rect {whole} rx="{RADIUS}" fill="{drawing.ground}"/>')
    for item in drawing.items:
        clip = f' clip-path="url(#{clips[item.clip]})"' if item.clip else ""
        parts.append(f'<g opacity="{item.opacity:.2f}"{clip}>{_element(item)}</g>')
    return (
        f'<svg viewBox="0 {top:.0f} {_WIDTH} {bottom - top:.0f}" role="img" text-anchor="middle" '
        f'font-family="Inter, sans-serif" stroke-linejoin="round" '
        f'aria-label="{html.escape(description)}">{"".join(parts)}</svg>'
    )


def _formula(source: str) -> str:
    commands, width, ascent, descent = typeset(source)
    path = "".join(letter + _pairs(points, 3) for letter, points in commands)
    return (
        f'<svg viewBox="0 {-ascent:.3f} {width:.3f} {ascent + descent:.3f}" role="img" '
        f'style="width:{width:.3f}em;height:{ascent + descent:.3f}em;'
        f'vertical-align:{-descent:.3f}em" aria-label="{html.escape(source)}">'
        f'<path d="{path}" fill="currentColor"/></svg>'
    )


def _at_its_best(step: LessonStep) -> tuple[StepState, Shown]:
    """Revealed, with a run played to its end, and with a trail if the scene leaves one."""
    step_state = StepState(step).revealed()
    shown = step_state.show()
    sliders = [each for each in step.control if not each.choices]
    for control in sliders:
        values: list[Any] = stops(control, shown.facts)
        if shown.visit:
            for value in values[:: max(len(values) // _TRIALS, 1)]:
                step_state = step_state.after(step_state.changed(**{control.sets: value}).show())
        elif isinstance(control.high, str):
            step_state = step_state.changed(**{control.sets: values[-1]})
    return step_state, step_state.show()


def _section(lesson: Lesson, number: int) -> Iterator[str]:
    step = lesson.steps[number]
    yield f"<section><h2>{number + 1}&#8194;{html.escape(step.headline)}</h2>"
    if step.lack:
        yield f"<p>{html.escape(step.lack)}</p></section>"
        return
    step_state, shown = _at_its_best(step)

    def link(span: Span, inner: str) -> str:
        meaning = html.escape(" ".join(lesson.terms.get(span.target, "").split()))
        return f'<abbr title="{meaning}">{inner}</abbr>' if span.kind == "term" else inner

    def written(paragraphs: list[Paragraph]) -> str:
        return "".join(map(setter.paragraph, paragraphs))

    setter = Setter(_formula, link, colours_by_name(shown.figure), LIGHT)
    prose = step_state.prose(shown.facts)
    yield written(prose.text)
    if asked := step.prediction:
        answers = "".join(f"<li>{html.escape(answer)}</li>" for answer in asked.answers)
        yield f"{written(prose.question)}<ul>{answers}</ul>"
    drawing = draw(shown.figure, _WIDTH, _HEIGHT, LIGHT)
    settings = (f"{each.label}: {step_state.readout(each, shown.facts)}." for each in step.control)
    yield f"<figure>{_svg(drawing, f'step{number}', step.headline)}"
    yield f"<figcaption>{html.escape(' '.join(settings))}</figcaption></figure>"
    if asked:
        yield f"<p><b>Answer: {html.escape(asked.right)}.</b></p>{written(prose.explanation)}"
    if prose.change:
        first, *rest = prose.change
        invitation = written([(Span("strong", "To try in csgui: "), *first), *rest])
        yield f'<div class="aside">{invitation}</div>'
    yield "</section>"


def handout(lesson: Lesson) -> str:
    faces = (
        f"@font-face {{ font-family: Inter; font-weight: {600 if is_bold else 400}; "
        f"src: url({_encoded((assets() / 'fonts' / name).read_bytes(), 'font/otf')}); }}"
        for is_bold, name in FONTS.items()
    )
    used = [span for step in lesson.steps for span in spans(step) if span.kind == "term"]
    names = {span.target: span.target for span in used}
    names |= {span.target: span.text for span in used if span.text.lower() == span.target}
    terms = "".join(
        f"<dt>{html.escape(name)}</dt><dd>{html.escape(lesson.terms[term])}</dd>"
        for term, name in sorted(names.items())
    )
    title = html.escape(lesson.title)
    lines = [
        '<!DOCTYPE html><html><head><meta charset="utf-8"/>',
        '<meta name="viewport" content="width=device-width, initial-scale=1"/>',
        f"<title>{title}</title><style>{''.join(faces)}{_STYLE.format(**LIGHT._asdict())}</style>",
        f"</head><body><h1>{title}</h1>",
        *(
            line
            for number in counted(range(len(lesson.steps)))
            for line in _section(lesson, number)
        ),
        f"<h2>Terms</h2><dl>{terms}</dl>" * bool(terms),
        "</body></html>\n",
    ]
    return "\n".join(lines)


def write_handout(path: PathLike, lesson: Lesson) -> None:
    write_text(path, handout(lesson))
