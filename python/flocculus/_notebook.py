"""Shows a report in Jupyter."""

import html
from pathlib import Path


def framed_report(folder: Path) -> str | None:
    """The sandbox keeps the report's styles and script away from the notebook."""
    try:
        page = (folder / "report.html").read_text(encoding="utf-8")
    except FileNotFoundError:
        return None
    return (
        '<iframe sandbox="allow-scripts allow-downloads" title="Flocculus report" '
        f'style="width: 100%; height: 720px; border: 0" srcdoc="{html.escape(page)}"></iframe>'
    )
