"""Puts the files in static/ together as one page, under a policy that lets nothing else run."""

import base64
import hashlib
import html
import re
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from string import Template

PLOTLY_PATH = "/plotly.min.js"
_SCRIPTS = (
    "text",
    "dom",
    "scales",
    "chart",
    "charts",
    "parallel",
    "design",
    "findings",
    "table",
    "study",
)


def plotly() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


def file_name(study: str) -> str:
    """A study's name, as far as any file system can take it."""
    return re.sub(r"[^\w.-]+", "_", study)[:50].strip("._-") or "study"


@cache
def dashboard() -> tuple[str, str]:
    """The page, and the Content-Security-Policy to send it with."""
    script = _script("dashboard")
    policy = _policy(f"'self' {_digest(script)}") + "; connect-src 'self'"
    library = f'<template id="plotly" data-src=".{PLOTLY_PATH}?v={version("plotly")}"></template>'
    return _page("Obverse", policy, library, script), f"{policy}; frame-ancestors 'none'"


def report(name: str, data: str) -> str:
    """`data` is from `view.to_json`."""
    script, library = _script("report"), plotly().decode().replace("\r\n", "\n")
    policy = _policy(f"{_digest(library)} {_digest(script)}")
    before = (
        f'<script id="data" type="application/json">{data}</script>\n<script>{library}</script>'
    )
    return _page(f"{name} · Obverse", policy, before, script)


def _page(title: str, policy: str, before: str, script: str) -> str:
    return Template(_static("page.html")).substitute(
        title=html.escape(title),
        policy=policy,
        style=f"<style>\n{_static('style.css')}</style>",
        scripts=f"{before}\n<script>{script}</script>",
    )


def _policy(scripts: str) -> str:
    # Plotly styles its charts inline.
    return (
        f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


def _script(last: str) -> str:
    return "\n".join(['"use strict";', *(_static(f"{name}.js") for name in (*_SCRIPTS, last))])


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
