"""Builds the site in the layout of the repository, so that the same links work in both, and with no network."""

import html
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

import cvxwpt

ROOT = Path(__file__).parents[1]
SOURCES = (
    "README.md",
    "LICENSE",
    "CITATION.cff",
    "docs/*.md",
    "docs/*.css",
    "docs/figures/*",
    "notebooks/*.ipynb",
    "problems/*.toml",
)
_STILL = '<p>The sliders start with this design.</p><img alt="The first design" src="data:image/png;base64,{}">'


@event_priority(100)  # before the notebooks' plugin looks for its files
def on_files(files: Files, config: Any) -> Files:
    for file in [each for each in files if each.src_dir == config.docs_dir]:
        files.remove(file)
    for path in (path for pattern in SOURCES for path in ROOT.glob(pattern)):
        files.append(File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, use_directory_urls=False))
    reference = "\n\n".join(["# Reference", *(f"::: cvxwpt.{name}" for name in cvxwpt.__all__)])
    files.append(File.generated(config, "docs/reference.md", content=reference))
    return files


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Typeset formulas as MathML, which browsers draw by themselves."""
    if page.file.src_uri.endswith(".ipynb"):
        content = re.sub(r'(href="\.\./docs/[\w-]+)\.md', r"\1.html", content)
        # Sliders need a kernel, so the picture that they last drew stands in for them.
        pictures = re.findall(r'"image/png": "([^"]+)"', page.file.content_string.partition('"widgets": {')[2])
        content = re.sub(r"(?s)<script.*?</script>", lambda each: each[0] * ("widget" not in each[0].lower()), content)
        content += "".join(_STILL.format(each) for each in pictures)
        content = re.sub(r"(?s)<p>.*?</p>", lambda text: re.sub(r"(\$\$?)([^$<>]+)\1", _typeset, text[0]), content)
        return re.sub(r'(?s)(?<=text/latex" tabindex="0">)\s*(\$\$)(.*?)\$\$', _typeset, content)
    return re.sub(r'(?s)(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]]', _typeset, content)


def _typeset(formula: re.Match[str]) -> str:
    return convert(html.unescape(formula[2]), display="inline" if formula[1] in ("(", "$") else "block")


class SharedArguments(griffe.Extension):
    """The docstrings describe some arguments together, as in "a, b: ...", where griffe would take b for a type."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            names = r"(?m)^    \w+(, \w+)+:"
            obj.docstring.value = re.sub(names, lambda found: found[0].replace(", ", ",\xa0"), obj.docstring.value)
