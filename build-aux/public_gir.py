#!/usr/bin/env python3
"""Copies a GIR, less the members of Status that only fill the gaps between the registered codes.

public_gir.py SCANNED.gir PUBLIC.gir
"""

import re
import sys
from pathlib import Path

# An XML library would rewrite the namespace prefixes, which GIR parsers take literally.
FILLER = re.compile(r' *<member name="code_\d{3}"[^>]*(/>|>\s*</member>)\n')

if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).write_text(FILLER.sub("", Path(sys.argv[1]).read_text("utf-8")), "utf-8")
