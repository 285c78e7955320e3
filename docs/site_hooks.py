"""What MkDocs needs beyond the pages.

A link that leaves docs/ works on GitHub. For the site, it gets a page that shows its file.
"""

import logging
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
LEAVING = re.compile(r"\]\(\.\./([^)#]+)\)")
# mkdocstrings reads the source, and cannot follow the lazy import in spikeloop/__init__.py.
PUBLIC_NAME = re.compile(r"^::: spikeloop\.(?!bench$)(\w+)$", re.MULTILINE)
# In a table, GitHub needs a backslash before a | in code, and Python-Markdown would show it.
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)
CODE = re.compile(r"`[^`]*`")

_logger = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    for target in sorted({each for page in pages for each in LEAVING.findall(page.content_string)}):
        if (ROOT / target).is_file():
            files.append(
                File.generated(
                    config,
                    _page_of(target),
                    content=_listing(target),
                    inclusion=InclusionLevel.NOT_IN_NAV,
                )
            )
        else:
            _logger.warning(f"the link to ../{target} does not lead to a file")
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.generated_by:
        return markdown
    markdown = PUBLIC_NAME.sub(r"::: spikeloop.api.\1", markdown)
    markdown = TABLE_ROW.sub(lambda row: CODE.sub(_with_plain_bars, row[0]), markdown)
    return LEAVING.sub(lambda link: f"]({_page_of(link[1])})", markdown)


def _with_plain_bars(code: re.Match[str]) -> str:
    return code[0].replace(r"\|", "|")


def _page_of(target: str) -> str:
    return f"source/{target.removeprefix('.')}.md"


def _listing(target: str) -> str:
    path, fence = ROOT / target, "`" * 8
    text = path.read_text(encoding="utf-8")
    return f"# `{target}`\n\n{fence}{path.suffix[1:] or 'text'}\n{text}\n{fence}\n"
