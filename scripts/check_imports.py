"""Holds the library's imports to docs/architecture.md.

A module imports only from those above it in that page's table, never through the crate root's re-exports, and
the files of a folder do not import each other in a circle.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path


def documented_order(page: str) -> list[str]:
    table = page.split("## Modules")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`[^|]*)\|", table, re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(\w+)`", cell)]


def code(file: Path) -> str:
    """The source without its comments, and without the tests at its end."""
    return re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests")[0])


def names_after(prefix: str, source: str) -> Iterator[str]:
    """The first name of each path that starts with `prefix::`, also inside braces."""
    for found in re.finditer(rf"(?<![\w:]){prefix}::(\w+|\*|\{{[^;]*\}})", source):
        yield from re.findall(r"\w+|\*", re.sub(r"::(\{[^}]*\}|\w+)| as \w+", "", found[1]))


def upward_imports(root: Path, order: list[str]) -> Iterator[str]:
    for file in sorted(root.rglob("*.rs")):
        module = file.relative_to(root).parts[0].removesuffix(".rs")
        if module in ("bin", "lib"):
            continue
        if module not in order:
            yield f"{file}: docs/architecture.md does not list the module {module}"
            continue
        for name in sorted(set(names_after("crate", code(file)))):
            if name not in order:
                yield f"{file}: imports {name} through the crate root; name its module"
            elif order.index(name) > order.index(module):
                yield f"{file}: {module} imports from {name}, which is below it"


def circle(folder: Path) -> Iterator[str]:
    """What a folder's mod.rs re-exports counts as imported from the file that defines it."""
    files = {file.stem: code(file) for file in folder.glob("*.rs") if file.stem != "mod"}
    index = code(folder / "mod.rs")
    homes = {name: file for file in files for name in (*names_after(file, index), file)}
    imports = {
        file: {homes[name] for name in names_after("super", source) if name in homes} - {file}
        for file, source in files.items()
    }
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        yield f"{folder}: these files import each other: {', '.join(error.args[1][1:])}"


def main() -> None:
    root, order = Path("src"), documented_order(Path("docs/architecture.md").read_text())
    faults = list(upward_imports(root, order))
    for index in sorted(root.rglob("mod.rs")):
        if "bin" not in index.parts:
            faults.extend(circle(index.parent))
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
