import io
import zipfile

import pytest

from skycam.recordings.zip_member import read_plain_member

CONTENT = bytes(range(40)) * 3
METHODS = pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])


def packed(method, name="día/1.png", **options):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr("first", b"before it")
        with archive.open(name, "w", **options) as member:
            member.write(CONTENT)
    return file.getvalue()


def last_member(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.infolist()[-1]


@METHODS
@pytest.mark.parametrize("with_extra_field", [False, True])
def test_a_plain_member_is_read(method, with_extra_field):
    data = packed(method, force_zip64=with_extra_field)
    assert read_plain_member(io.BytesIO(data), last_member(data), len(CONTENT)) == CONTENT


@METHODS
def test_one_over_the_limit_is_not(method):
    data = packed(method)
    assert read_plain_member(io.BytesIO(data), last_member(data), len(CONTENT) - 1) is None


@METHODS
def test_no_flipped_bit_gets_past_that_zipfile_would_notice(method):
    sound, outcomes = packed(method, "1.png"), set()
    for bit in range(8 * len(sound)):
        data = bytearray(sound)
        data[bit // 8] ^= 1 << bit % 8
        try:
            member = last_member(data)
        except (zipfile.BadZipFile, NotImplementedError, IndexError):
            continue
        found = read_plain_member(io.BytesIO(data), member, 1000)
        outcomes.add(found)
        if found is not None:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                assert archive.read(archive.infolist()[-1]) == found
    assert outcomes - {b"before it"} == {CONTENT, None}
