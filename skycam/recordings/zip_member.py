"""A small member of a zip, read whole at a fraction of what `zipfile` costs."""

import math
import struct
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipInfo

from isal import isal_zlib

_HEADER = struct.Struct("<4s22xHH")
"""The signature, and the lengths of the name and of the extra field."""
_RAW = -isal_zlib.MAX_WBITS
_HARMLESS_FLAGS = 0x080E
"""How hard it was packed, sizes that follow the data, and a name in UTF-8."""


def read_plain_member(file: IO[bytes], member: ZipInfo, limit: int) -> bytes | None:
    """Return its bytes, or None if anything is unusual or wrong. `zipfile` can then say what."""
    if (
        member.flag_bits & ~_HARMLESS_FLAGS
        or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED)
        or max(member.file_size, member.compress_size) > limit
    ):
        return None
    try:
        file.seek(member.header_offset)
        signature, name_bytes, extra_bytes = _HEADER.unpack(file.read(_HEADER.size))
        name = file.read(name_bytes + extra_bytes)[:name_bytes]
        if signature != b"PK\x03\x04" or name.decode() != member.orig_filename:
            return None
        data = file.read(member.compress_size)
        # Newer Pythons note where the next member starts, and refuse one that overlaps it.
        if file.tell() > (getattr(member, "_end_offset", None) or math.inf):
            return None
        if member.compress_type == ZIP_DEFLATED:
            data = isal_zlib.decompressobj(_RAW).decompress(data, member.file_size + 1)
    except (OSError, ValueError, struct.error, isal_zlib.error):  # type: ignore[misc]
        return None
    return data if (len(data), isal_zlib.crc32(data)) == (member.file_size, member.CRC) else None
