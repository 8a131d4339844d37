"""Builds the site from pages that also read well in the repository.

The README is the index. Links to scripts and other files outside docs/ lead to copies of them as
text, and the gallery shows each script under its picture.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#\s]+(?=[)#])")
PICTURE = re.compile(r"^!\[.*\]\(pictures/(\w+)\.png\)$", re.M)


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

    if page.file.src_uri == "examples.md":
        markdown = PICTURE.sub(_with_script, markdown)
    return LINK.sub(moved, markdown)


def _with_script(picture):
    script = (ROOT / "examples" / f"{picture[1]}.py").read_text("utf-8")
    return f'{picture[0]}\n\n```python title="examples/{picture[1]}.py"\n{script}```'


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
