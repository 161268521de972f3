"""The features of recipes.md that a file uses. Their names start with R and its section."""

from typing import Any

from hdrcodec._model.recipe import Arrangement, Coder, Frame, Piece, Quote, Table
from hdrcodec._reader.master import Master
from hdrcodec._recipes import syntax


def survey(found: Any, master: Master, chunk: memoryview) -> None:
    """Add them to a `Survey`."""
    assert master.source
    for step in syntax.parse(
        chunk[len(chunk) - master.sizes.source :], master.source.size, master.head.sample_bytes
    ):
        found.notice("R1 literal", isinstance(step, bytes))
        found.notice("R1 quote", isinstance(step, Quote))
        if isinstance(step, Table):
            found.which("R1 table with of_sizes {}", step.of_sizes, (0, 1))
            found.which("R1 table with big_endian {}", step.big_endian, (0, 1))
            found.which("R1 table of width {}", step.width, (2, 4, 8))
        elif isinstance(step, Piece):
            _piece(found, step)


def _piece(found: Any, piece: Piece) -> None:
    method = piece.method
    for label, kinds, value in [
        ("R1 frame", Frame, method.frame),
        ("R1 coder", Coder, method.coder),
        ("R3 arrangement", Arrangement, method.arrangement),
    ]:
        found.which(label + " {}", kinds(value).name.lower(), (each.name.lower() for each in kinds))
    found.notice("R1 patch", piece.patch)
    found.notice("R2 fallbacks", piece.fallbacks)
    found.notice("R2 inverted channel", any(each.inverted for each in method.channels))
    found.notice("R2 subsampled channel", any(each.down > 1 for each in method.channels))
    found.which("R2 turn {}", method.turn, range(8))
    found.notice("R3 palette", method.palette)
    found.notice("R3 bits that are no whole bytes", method.bits % 8)
    found.notice("R3 row_unit", method.row_unit > 1)
    if method.arrangement == Arrangement.FILTERED:
        for kind in piece.filters:
            found.which("R3 filter {}", kind, range(5))
    if method.arrangement == Arrangement.CELLS:
        found.which("R3 cells of {} bits", method.bits, (8, 10, 12, 16))
        found.which("R3 cells with filling {}", method.settings[0], range(3))
        for name, value in zip(("low_first", "echo", "run_on", "gap"), method.settings[1:], strict=False):
            found.notice(f"R3 cells with {name}", value)
        found.notice("R3 cells with padding bits", piece.filters)
    if method.coder:
        corrected = Coder(method.coder).name.lower() if piece.corrections else None
        found.which("R4 corrections for {}", corrected, ("zlib", "lzw", "runs", "piz"))
    if method.coder == Coder.RUNS:
        found.which("R5 syntax {}", method.settings[0], range(3))
        found.which("R5 short_runs {}", method.settings[5], range(3))
    elif method.coder == Coder.PIZ:
        found.which("R7 by_symbol {}", method.settings[0], range(2))
        found.notice("R7 longest_plain", method.settings[1])
    elif method.coder == Coder.ZLIB:
        found.which("R8 matcher {}", method.settings[0], range(8))
