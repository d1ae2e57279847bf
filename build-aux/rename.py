#!/usr/bin/env python3
"""Makes libbisque's files from those of the library that stands in for libsoup.

rename.py text DIRECTORY FILE...               copies the files there, with new names and contents
rename.py symbols NM OBJCOPY INPUT.a OUTPUT.a  copies an archive, with new names for its symbols
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

FILES = {
    "libsoup/soup": "bisque/bisque",
    "libsoup-3.0.so": "libbisque-1.0.so",
    "-lsoup-3.0": "-lbisque-1.0",
    "libsoup-3.0": "bisque-1.0",
    "Soup-3.0": "Bisque-1.0",
    'name="Soup" version="3.0"': 'name="Bisque" version="1.0"',
}
# Names that belong to the environment, to the wire or to stored files keep their spelling, and so does "libsoup".
KEPT = r"SOUP_SERVER_HTTP2|SOUP_FORCE_HTTP1|SOUP_GSSAPI_\w+|SOUP_NTLM_\w+|Soup-Debug|soup\.cache2|soup_hsts_policies"
WORDS = {"soup": "bisque", "Soup": "Bisque", "SOUP": "BISQUE"}
WORD = re.compile(rf"{KEPT}|(?<![A-Za-z])({'|'.join(WORDS)})(?![a-z])")


def rename(text: str) -> str:
    text = re.sub(r'name="Soup"\s+version="3.0"', 'name="Soup" version="3.0"', text)
    for old, new in FILES.items():
        text = text.replace(old, new)
    return WORD.sub(lambda match: WORDS.get(match[0], match[0]), text)


def copy_files(directory: str, *files: str) -> None:
    for file in map(Path, files):
        Path(directory, rename(file.name)).write_text(rename(file.read_text("utf-8")), "utf-8")


def copy_archive(nm: str, objcopy: str, source: str, destination: str) -> None:
    listing = subprocess.run([nm, "--extern-only", source], capture_output=True, text=True, check=True).stdout
    symbols = sorted(set(re.findall(r" (soup_\w+|_SOUP_\w+)$", listing, re.MULTILINE)))
    if not symbols:
        sys.exit(f"{nm} finds none of the library's symbols in {source}")
    with tempfile.NamedTemporaryFile("w") as pairs:
        pairs.writelines(f"{symbol} {rename(symbol)}\n" for symbol in symbols)
        pairs.flush()
        subprocess.run([objcopy, f"--redefine-syms={pairs.name}", source, destination], check=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["text", directory, *files]:
            copy_files(directory, *files)
        case ["symbols", nm, objcopy, source, destination]:
            copy_archive(nm, objcopy, source, destination)
        case _:
            sys.exit(__doc__)
