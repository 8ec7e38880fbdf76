"""Print docs/tools.md from each tool's --help."""

from __future__ import annotations

import importlib
from collections import Counter

from kaldi_voicing.tools.launch import GROUPS, TOOLS

INTRODUCTION = """\
# Tools

Each tool is a command, and a subcommand of `kaldi-voicing`. This page is their `--help`, written by
`python docs/make_tools_page.py > docs/tools.md`. Options that several tools have stand once, under
[shared options](#shared-options).
"""


def page() -> str:
    """Return the page's text."""
    helps = {}
    for name in TOOLS:
        tool = importlib.import_module("kaldi_voicing.tools." + name.replace("-", "_")).tool
        lines = tool.help_text("all").removeprefix(tool.usage).splitlines()
        helps[name] = tool.usage, [line for line in lines if line.startswith("  --")]
    uses = Counter(line for _, lines in helps.values() for line in lines)
    parts = [INTRODUCTION]
    for title, tools in GROUPS.items():
        index = "".join(f"| [{name}](#{name}) | {purpose} |\n" for name, purpose in tools.items())
        parts.append(f"| {title.lower()} | purpose |\n| --- | --- |\n{index}")
    groups: dict[tuple[str, ...], list[str]] = {}
    for line in (line for line, count in uses.items() if count > 1):
        groups.setdefault(tuple(n for n in helps if line in helps[n][1]), []).append(line)
    for name, (usage, lines) in helps.items():
        text = "\n".join([usage, "", *(line for line in lines if uses[line] == 1)]).rstrip()
        parts.append(f"## {name}\n\n```text\n{text}\n```\n")
    parts.append("## Shared options\n")
    for names, lines in sorted(groups.items(), key=lambda group: -len(group[0])):
        owners = "Every tool" if len(names) == len(TOOLS) else ", ".join(f"`{n}`" for n in names)
        parts.append(f"{owners}:\n\n```text\n" + "\n".join(lines) + "\n```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    print(page(), end="")
