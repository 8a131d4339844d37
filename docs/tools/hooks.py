"""Builds the site from pages that also read well in the repository.

The README is the index, and its links give the order of the other pages. Any that it does not
link come last. Links to scripts and other files outside docs/ lead to copies of them as text.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#\s]+(?=[)#])")


def on_config(config):
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8"))
    pages = sorted(page.name for page in ROOT.glob("docs/*.md"))
    # A page may be linked early in passing. Its last link is the one in the table of pages.
    ordered = list(dict.fromkeys(reversed(linked)))[::-1]
    config.nav = [{"Overview": "index.md"}, *dict.fromkeys(ordered + pages)]


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for page in list(files.documentation_pages()):
        for link in LINK.findall(page.content_string):
            target = _target(page, link)
            if target and _address(target) not in files.src_uris:
                files.append(File.generated(config, _address(target), abs_src_path=str(target)))


def on_page_markdown(markdown, page, **_):
    def moved(link):
        target = _target(page.file, link[0])
        return _address(target) if target else link[0]

    return LINK.sub(moved, markdown)


def _target(page, link):
    """The file of the repository that a link means. MkDocs reports a link that means none."""
    target = (Path(page.abs_src_path).parent / link).resolve()
    return target if target.is_file() and target.is_relative_to(ROOT) else None


def _address(target):
    if target == ROOT / "README.md":
        return "index.md"
    if target.is_relative_to(ROOT / "docs"):
        return target.relative_to(ROOT / "docs").as_posix()
    name = f"files/{target.relative_to(ROOT).as_posix().lstrip('.')}"
    return name if target.suffix in (".png", ".svg") else f"{name}.txt"
