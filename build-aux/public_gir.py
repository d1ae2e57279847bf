#!/usr/bin/env python3
"""Copies a GIR, less what only the typelib needs.

public_gir.py SCANNED.gir PUBLIC.gir

It edits the text, since an XML library would rewrite the namespace prefixes, which GIR parsers take literally.
"""

import re
import sys
from pathlib import Path

# The members of Status that only fill the gaps between the registered codes.
FILLER = re.compile(r' *<member name="code_\d{3}"[^>]*(/>|>\s*</member>)\n')
# GJS 1.90 aborts on an untyped table, and Vala overrides these methods with libsoup's untyped one.
TABLE_METHOD = re.compile(r'<(virtual-method|method) name="(update|configure)".*?</\1>', re.DOTALL)
TABLE = re.compile(r'<type name="GLib.HashTable"[^>]*>.*?</type>', re.DOTALL)


def untype_tables(method: re.Match[str]) -> str:
    return TABLE.sub(lambda table: table[0].replace('name="utf8"', 'name="gpointer" c:type="gpointer"'), method[0])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    scanned = Path(sys.argv[1]).read_text("utf-8")
    Path(sys.argv[2]).write_text(TABLE_METHOD.sub(untype_tables, FILLER.sub("", scanned)), "utf-8")
