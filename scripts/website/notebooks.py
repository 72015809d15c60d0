"""A notebook as Markdown, with the outputs that it was saved with."""

import json
from typing import Any


def as_markdown(notebook: str) -> str:
    """The cells of a notebook's JSON text."""
    parts = []
    for cell in json.loads(notebook)["cells"]:
        text = "".join(cell["source"])
        parts.append(text if cell["cell_type"] == "markdown" else f"```python\n{text}\n```")
        parts += map(_output, cell.get("outputs", []))
    return "\n\n".join(parts) + "\n"


def _output(output: dict[str, Any]) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if picture := "".join(data.get("image/png", "")).replace("\n", ""):
        return f"![The plot that the cell above draws](data:image/png;base64,{picture})"
    return f"```{{ .text .output .no-copy }}\n{''.join(data['text/plain']).rstrip()}\n```"
