"""A study as one HTML page that needs no other file."""

import base64

from satframe.figures.canvas import render
from satframe.study.views import markup
from satframe.study.views.history import History
from satframe.study.views.picture import figure

_ROWS = 200  # of the page's table
_STYLE = """
    body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
           max-width: 1100px; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
    h1 { font-size: 1.5em } h2 { font-size: 1.15em }
    p { margin: .3em 0 }
    img { width: 100%; margin-top: 1.5em }
    small { color: #555 }
    table { border-collapse: collapse; margin: .8em 0; font-variant-numeric: tabular-nums }
    th, td { padding: .2em .6em; border-bottom: 1px solid #ddd; vertical-align: top;
             overflow-wrap: break-word }
    span, th { white-space: nowrap }
    .answer { background: #f5f7f8; padding: .8em 1.2em; border-radius: 6px }
    .answer table { margin: .3em 0 .6em 1em }
    .arm { font-size: 1.25em; font-weight: bold }
    .met { color: #007a59 } .open, .undecided { color: #0072b2 }
    .ruled-out, .retired { color: #666 } .unreachable, .fails-too-often { color: #b34d00 }
"""


def page(history: History, title: str) -> str:
    """What `Study.report` writes: the answer, the figure, and then the table of arms."""
    status, name = history.status, markup.escaped(title)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Study {name}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Study {name}</h1>
<div class="answer">{markup.answer(status)}</div>
{markup.promise(status)}
{_image(history) if status.told else ""}
<h2>The arms in numbers</h2>
{markup.arms(status, _ROWS)}
</body>
</html>
"""


def _image(history: History) -> str:
    source = (
        "data:image/svg+xml;base64," + base64.b64encode(render(figure(history), "svg")).decode()
    )
    return f'<img alt="Each arm against each target, and the trials" src="{source}">'
