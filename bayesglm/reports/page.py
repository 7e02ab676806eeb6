"""The pieces of an HTML page that needs nothing else."""

import base64
import html
import io
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from bayesglm._messages import collecting_warnings

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a }
body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; overflow-wrap: anywhere }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #bbb }
h3 { font-size: 1rem; margin: 1.4rem 0 .4rem }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #e3e3e3; text-align: right }
tbody th, .words td, .words th, caption { text-align: left }
tbody th { font-weight: 500 }
thead th { border-bottom: 1px solid #888 }
caption { font-weight: 600 }
div { overflow-x: auto; font-size: .92em }
div p { margin: .2rem 0 }
pre { background: #f5f5f5; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere }
figure { margin: 1.2rem 0 }
img { max-width: 100% }
figcaption { color: #555; font-size: .92em }
@media print { figure, tr { break-inside: avoid } h2, h3 { break-after: avoid } }
"""


def whole(title: str, sections: Mapping[str, Iterable[str]]) -> str:
    """The page, from each section's heading and elements."""
    heading = html.escape(title)
    body = "\n".join("\n".join([text(name, "h2"), *parts]) for name, parts in sections.items())
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{heading}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{heading}</h1>\n{body}\n</body></html>\n"
    )


def text(words: str, tag: str = "p") -> str:
    """An element in which the words stay text."""
    return f"<{tag}>{html.escape(words)}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    """A list."""
    return f"<ul>{''.join(text(item, 'li') for item in items)}</ul>"


def table(frame: pd.DataFrame, words: bool = False) -> str:
    """A table of numbers, or of `words`, which are aligned left."""
    with pd.option_context("display.max_colwidth", None):
        content = frame.to_html(
            border=0,
            float_format=lambda x: f"{round(x, 3) + 0.0:.3f}",
            header=not isinstance(frame.columns, pd.RangeIndex),
            escape=True,
        )
    return f"<div{' class=words' * words}>{content}</div>"


def figure(draw: Callable[[], Any], caption: str) -> str:
    """The plot that `draw` makes, as an image inside the page."""
    with collecting_warnings():  # the tables beside it have given them
        drawn, buffer = draw().figure, io.BytesIO()
    try:
        drawn.savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
    finally:
        sys.modules["matplotlib.pyplot"].close(drawn)
    source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    image = f'<img src="{source}" alt="{html.escape(caption)}">'
    return f"<figure>{image}{text(caption, 'figcaption')}</figure>"


def figure_if_possible(draw: Callable[[], Any], caption: str) -> str:
    """As `figure`, or the reason why these data give no such plot."""
    try:
        return figure(draw, caption)
    except ValueError as error:
        return text(f"Not drawn: {caption} {error}")
