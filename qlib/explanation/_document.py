"""A worked solution, and its forms as plain text, HTML and Markdown.

Prose is text with ``$mathematics$`` in it. A name that the reader chose goes through `named`, and
never enters a formula: stations, classes and states are numbered there.
"""

import html
import itertools
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from qlib._console import printable
from qlib._tables import Table
from qlib.explanation._formulas import pieces, plain
from qlib.explanation._numbers import Number, equals, forms, some

T = TypeVar("T")

#: What a step may rest on: its name, its chapter, and its label there.
THEOREMS = {
    "little": ("Little's law", "little", "little-law"),
    "load": ("Offered load", "little", "little-load"),
    "overload": ("An overloaded station", "little", "little-overload"),
    "balance": ("Global balance", "foundations", "foundations-balance"),
    "birth-death": ("Birth-death processes", "markov-queues", "markov-queues-birth-death"),
    "mm1": ("The M/M/1 queue", "markov-queues", "markov-queues-mm1"),
    "erlang": ("Erlang's formulas", "markov-queues", "markov-queues-erlang"),
    "wait": ("The wait in M/M/s", "markov-queues", "markov-queues-wait"),
    "arrivals": ("What Poisson arrivals find", "markov-queues", "markov-queues-arrivals"),
    "traffic": ("The traffic equations", "jackson", "jackson-unique"),
    "jackson": ("Jackson's theorem", "jackson", "jackson-theorem"),
    "admission": ("Population-dependent arrivals", "jackson", "jackson-admission"),
    "gordon-newell": ("The Gordon-Newell theorem", "gordon-newell", "gordon-newell-theorem"),
    "buzen": ("Buzen's algorithm", "gordon-newell", "gordon-newell-buzen"),
    "constants": ("Measures from the constants", "gordon-newell", "gordon-newell-measures"),
    "mva": ("Mean value analysis", "mva", "mva-recursion"),
    "bounds": ("Asymptotic bounds", "mva", "mva-asymptotic"),
    "load-dependent": ("Load-dependent MVA", "mva", "mva-load-dependent"),
    "kelly-whittle": ("The Kelly-Whittle product form", "kelly-whittle", "kelly-whittle-theorem"),
    "flows": ("Kelly-Whittle flows", "kelly-whittle", "kelly-whittle-flows"),
    "residual": ("Residual life", "phase-type", "phase-type-residual"),
    "pk": ("The Pollaczek-Khinchine formula", "phase-type", "phase-type-pk"),
    "priorities": ("Priorities at one server", "priorities", "priorities-waits"),
    "bcmp": ("The BCMP theorem", "quasi-reversibility", "quasi-reversibility-bcmp"),
    "classes": ("Multiclass MVA", "quasi-reversibility", "quasi-reversibility-mva"),
}

_MOST_ROWS = 21


def named(text: object) -> str:
    """Any text, made safe to put into prose."""
    return re.sub(r"[\\$]", r"\\\g<0>", " ".join(str(text).split()))


def _prose(text: str, words: Callable[[str], str], maths: Callable[[str], str]) -> str:
    return "".join(
        maths(formula) if formula else words(re.sub(r"\\(.)", r"\1", between))
        for formula, between in re.findall(r"\$([^$]+)\$|((?:\\.|[^\\$])+)", text)
    )


def _as_text(text: str) -> str:
    return printable(_prose(text, str, plain))


def _maths(formula: str) -> str:
    return rf'<span class="math">\({html.escape(formula, quote=False)}\)</span>'


def _words(text: str) -> str:
    # In an element of its own, a "$" or a "\" opens no formula, however MathJax is set up.
    alone = r'<span class="tex2jax_ignore mathjax_ignore">\g<0></span>'
    return re.sub(r"[\\$]", alone, html.escape(text))


def _as_html(text: str) -> str:
    return _prose(text, _words, _maths)


def _as_markdown(text: str) -> str:
    return _prose(text, lambda x: re.sub(r"[\\$*_`<>\[\]|&#~{]", r"\\\g<0>", x), "${}$".format)


@dataclass(frozen=True)
class _Paragraph:
    prose: str

    def text(self) -> str:
        # A line is not broken inside a formula.
        text = printable(_prose(self.prose, str, lambda x: plain(x).replace(" ", "\0")))
        lines = textwrap.fill(text, 88, break_long_words=False, break_on_hyphens=False)
        return lines.replace("\0", " ")

    def html(self) -> str:
        return f"<p>{_as_html(self.prose)}</p>"

    def markdown(self) -> str:
        return _as_markdown(self.prose)


@dataclass
class _Formulas:
    lines: list[str]

    def text(self) -> str:
        return "\n".join(f"    {printable(plain(line))}" for line in self.lines)

    def html(self) -> str:
        # Each line goes in pieces, between which a narrow page can break it.
        style = "margin:0.5em 0;padding-left:2em;text-indent:-1em;line-height:2"
        return "".join(
            f'<div class="qlib-formula" style="{style}">'
            + " ".join(_maths(rf"\displaystyle {piece}") for piece in pieces(line))
            + "</div>"
            for line in self.lines
        )

    def markdown(self) -> str:
        return "\n\n".join(
            r"$\quad " + " $".join(rf"\displaystyle {piece}$" for piece in pieces(line))
            for line in self.lines
        )


@dataclass(frozen=True)
class _Grid:
    header: list[str]
    #: Each entry is prose, and the decimal that goes with it if it is a fraction.
    rows: list[list[tuple[str, str]]]

    def text(self) -> str:
        rows = [[f"{a} ({b})" if b else _as_text(a) for a, b in row] for row in self.rows]
        if max(len("  ".join(row)) for row in rows) > 80:  # the decimals go underneath
            pairs = [([_as_text(a) for a, _ in row], [b for _, b in row]) for row in self.rows]
            rows = [line for pair in pairs for line in pair if any(line)]
        return textwrap.indent(repr(Table("", list(map(_as_text, self.header)), rows)), "    ")

    def html(self) -> str:
        head = "".join(f'<th scope="col">{_as_html(name)}</th>' for name in self.header)
        body = "".join(
            f'<tr><th scope="row">{_as_html(first)}</th>'
            + "".join(
                f"<td>{a}<br><small>{b}</small></td>" if b else f"<td>{_as_html(a)}</td>"
                for a, b in rest
            )
            + "</tr>"
            for (first, _), *rest in self.rows
        )
        return (
            '<div class="qlib-table" tabindex="0" style="overflow-x:auto">'
            f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )

    def markdown(self) -> str:
        rows = [list(map(_as_markdown, self.header)), [":--"] + ["--:"] * (len(self.header) - 1)]
        rows += [[f"{a} ({b})" if b else _as_markdown(a) for a, b in row] for row in self.rows]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(entry: Number | str | None) -> tuple[str, str]:
    if entry is None or isinstance(entry, str):
        return "…" if entry is None else entry, ""
    fraction, decimal, _ = forms(entry)
    return (decimal, "") if fraction is None else (str(fraction), decimal)


@dataclass
class _Step:
    title: str
    theorem: str | None
    blocks: list[_Paragraph | _Formulas | _Grid] = field(default_factory=list)


class Sheet:
    """The paper on which a solution is written, a step at a time."""

    def __init__(self) -> None:
        self.steps: list[_Step] = []

    def step(self, title: str, theorem: str | None = None) -> None:
        """Begin a step, which rests on one of `THEOREMS`."""
        self.steps.append(_Step(title, theorem))

    def say(self, *sentences: str) -> None:
        """Write a paragraph."""
        self.steps[-1].blocks.append(_Paragraph(" ".join(filter(None, sentences))))

    def stop(self, error: Exception) -> None:
        """Say why the working ends, in an error's words without its marks for code."""
        self.say(f"Here the working stops: {named(str(error).replace('`', ''))}.")

    def show(self, *parts: str) -> None:
        """Write one line of mathematics, in LaTeX."""
        # Putting numbers into λ/μ, say, may give the very fraction that the result begins with.
        sides = " ".join(filter(None, parts)).split(" = ")
        line = sides[0]
        for before, side in itertools.pairwise(sides):
            result, sign, decimal = side.partition(r" \approx")
            same = result.replace("tfrac", "frac") == before.replace("tfrac", "frac")
            line += sign + decimal if same else f" = {side}"
        blocks = self.steps[-1].blocks
        if blocks and isinstance(blocks[-1], _Formulas):
            blocks[-1].lines.append(line)
        else:
            blocks.append(_Formulas([line]))

    def values(self, items: Sequence[T], entry: Callable[[T], tuple[str, Number]]) -> None:
        """Write a symbol and its value for each item, on one line."""
        entries = [None if item is None else entry(item) for item in some(items, 12)]
        self.show(r",\quad ".join(f"{x[0]} {equals(x[1])}" if x else r"\dots" for x in entries))

    def each(self, items: Sequence[T], most: int = 8) -> Iterator[T]:
        """The items to write about: all if they are few, or the first and last with a note."""
        chosen = some(items, most)
        for item in chosen:
            if item is None:
                self.say(f"(The next {len(items) - len(chosen) + 1:,} follow the same pattern.)")
            else:
                yield item

    def table(
        self,
        header: Iterable[str | None],
        keys: Sequence[T | None],
        row: Callable[[T], Iterable[Number | str | None]],
    ) -> None:
        """Write a table with a row for each key, or the first and last. None stands for dots."""
        names = [_cell(name)[0] for name in header]
        rows = [[None] * len(names) if k is None else row(k) for k in some(keys, _MOST_ROWS)]
        self.steps[-1].blocks.append(_Grid(names, [list(map(_cell, cells)) for cells in rows]))


def _page(root: str, chapter: str, label: str) -> str:
    return f"{root}{chapter}.html#{label}".rstrip("#")


class Explanation:
    """A worked solution, as `explain` returns it. It is typeset in a notebook; `str` gives text."""

    def __init__(self, sheet: Sheet) -> None:
        self._steps = sheet.steps

    def __repr__(self) -> str:
        parts = []
        for count, step in enumerate(self._steps, start=1):
            heading = f"{count}. {step.title}"
            if step.theorem:
                name, chapter, _ = THEOREMS[step.theorem]
                heading += f"  [{name}; chapter {chapter}]"
            body = "\n".join(block.text() for block in step.blocks)
            parts.append(f"{heading}\n{textwrap.indent(body, '   ')}")
        return "\n\n".join(parts)

    def _repr_markdown_(self) -> str:
        return self._markdown()

    def _markdown(self) -> str:
        """Markdown with ``$mathematics$`` and pipe tables."""
        parts = []
        for count, step in enumerate(self._steps, start=1):
            heading = f"**{count}. {step.title}**"
            if step.theorem:
                name, *_ = THEOREMS[step.theorem]
                if name != step.title:
                    heading += f" (see *{name}*)"
            parts += [heading, *(block.markdown() for block in step.blocks)]
        return "\n\n".join(parts)

    def _html(self, root: str | None = None) -> str:
        """An HTML fragment, for a page with MathJax. `root` is the chapters' address, if known."""
        if root is None:
            return self._linked(lambda chapter, label: None)
        return self._linked(lambda chapter, label: _page(root, chapter, label))

    def _repr_html_(self) -> str:
        if os.environ.get("QLIB_DISPLAY") == "static":  # the book is being built
            return self._html("")
        # A notebook can link to a chapter only if the chapter lies beside it.
        return self._linked(lambda c, _: f"{c}.ipynb" if Path(f"{c}.ipynb").exists() else None)

    def _linked(self, address: Callable[[str, str], str | None]) -> str:
        parts = []
        for count, step in enumerate(self._steps, start=1):
            title, source = step.title, ""
            if step.theorem:
                name, chapter, label = THEOREMS[step.theorem]
                url = address(chapter, label)
                link = f'<a href="{html.escape(url or "")}">{name}</a>'
                if url and name == title:
                    title = link
                else:
                    source = f" <small>[{link if url else f'{name}; chapter {chapter}'}]</small>"
            parts.append(f'<p class="qlib-step"><strong>{count}. {title}</strong>{source}</p>')
            parts += [block.html() for block in step.blocks]
        return f'<div class="qlib-explanation">{"".join(parts)}</div>'
