import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw_sim.devices.lepton_spi import DISCARD, encode_packet, encode_segment
from skycam.devices.camera.raw_frame import decode_frame
from skycam.devices.camera.vospi import LAYOUTS, FrameAssembler, decode_packet
from skycam.devices.errors import DeviceError

IMAGE = (25_000 + np.arange(4800).reshape(60, 80)).astype(np.uint16)


def packet(identifier, crc, words):
    return struct.pack(">82H", identifier, crc, *words)


def packets(image=IMAGE, **row_a):
    rows = np.vstack([image, np.zeros((3, 80), np.uint16)])
    rows[62, 48:50] = 1
    for name, value in row_a.items():
        rows[60, int(name[1:])] = value
    return [encode_packet(n, row.astype(">u2").tobytes()) for n, row in enumerate(rows)]


def assemble(stream):
    words = FrameAssembler(LAYOUTS[60, 80]).feed(b"".join(stream))
    return None if words is None else decode_frame(words, (60, 80))


@pytest.mark.parametrize(
    ("identifier", "crc", "words"),
    [
        pytest.param(0x3000, 0x8C08, range(80), id="from a real camera"),
        pytest.param(0x003B, 0x48D0, range(0x170C, 0x175C), id="also from a real camera"),
        (1, 0x654C, [0] * 80),
        (62, 0x0980, [0] * 80),
        (0, 0x4031, [27315] * 80),
        (20, 0xA79E, range(27315, 27395)),
        (59, 0xD3B2, [45057] * 80),
    ],
)
def test_known_packets_decode_and_the_simulator_would_send_them(identifier, crc, words):
    known = packet(identifier, crc, words)
    assert decode_packet(known) == (identifier & 0xFFF, known[4:])
    assert encode_packet(identifier & 0xFFF, known[4:])[1:] == known[1:]


def test_the_checksum_leaves_out_the_reserved_bits():
    with pytest.raises(DeviceError, match="checksum"):
        decode_packet(packet(0x3000, 0x1D71, range(80)))


def test_a_real_discard_packet_is_dropped():
    assert DISCARD.startswith(bytes.fromhex("2F FF FF FF DC D0 DC AD"))
    assert decode_packet(DISCARD) is None


def test_a_dead_bus_is_not_packet_zero():
    assert assemble([bytes(164), *packets()[1:]]) is None


def test_what_comes_before_packet_zero_is_skipped():
    stream = [bytes(164), *packets(IMAGE + 1)[40:], DISCARD, *packets()]
    assert np.array_equal(assemble(stream).pixels, IMAGE)


def test_telemetry_has_its_low_words_first_and_survives_the_uptime_wrapping():
    frame = assemble(packets(w1=4000, w2=0, w30=0xFC18, w31=0xFFFF, w20=2, w21=1, w24=30511))
    assert (frame.since_shutter, frame.counter, frame.temperature) == (5.0, 0x10002, 305.11)


@pytest.mark.parametrize(
    ("revision", "busy"), [(14, [False, True, True, False]), (8, [False, True, False, False])]
)
def test_shutter_states_depend_on_the_revision(revision, busy):
    assert [assemble(packets(w0=revision, w3=n << 4)).shutter_busy for n in range(4)] == busy


@pytest.mark.parametrize("value", [2700, 8000, 58744])
def test_values_that_are_not_centi_kelvin_are_refused(value):
    with pytest.raises(DeviceError, match="not temperatures"):
        assemble(packets(np.full((60, 80), value, np.uint16)))


@given(st.integers(0, 70), st.integers(1, 130))
def test_any_block_size_gives_the_frame(discards, size):
    stream, assembler = (
        [DISCARD] * discards + packets() + [DISCARD] * 130,
        FrameAssembler(LAYOUTS[60, 80]),
    )
    blocks = (b"".join(stream[at : at + size]) for at in range(0, len(stream), size))
    words = next(words for words in map(assembler.feed, blocks) if words is not None)
    assert np.array_equal(words[:4800], IMAGE.ravel())


@given(st.integers(0, 63 * 164 - 1), st.binary(max_size=3), st.integers(0, 330))
def test_no_damage_gives_a_wrong_frame(place, inserted, removed):
    stream = b"".join(packets())
    stream = stream[:place] + inserted + stream[place + removed :] + DISCARD * 4
    with suppress(DeviceError):
        frame = assemble([stream[: len(stream) // 164 * 164]])
        assert frame is None or np.array_equal(frame.pixels, IMAGE)


@given(st.integers(0, 62), st.integers(0, 62), st.booleans())
def test_a_frame_is_found_after_any_part_of_another(first, last, spoiled):
    stale = [packet[:-1] + b"?" if spoiled else packet for packet in packets(IMAGE + 1)[first:last]]
    assert np.array_equal(assemble(stale + packets()).pixels, IMAGE)


@given(
    st.lists(st.integers(0, 7), max_size=12) | st.permutations([0, 1, 1, 2, 3, 4]), st.booleans()
)
def test_only_segments_one_to_four_in_turn_make_a_frame(numbers, then_whole):
    numbers = [*numbers, *[1, 2, 3, 4] * then_whole]
    stream = [
        packet
        for place, number in enumerate(numbers)
        for packet in encode_segment(struct.pack(">H", place + 1) * 61 * 80, number)
    ]
    words = FrameAssembler(LAYOUTS[120, 160]).feed(b"".join(stream))
    start = bytes(numbers).find(bytes([1, 2, 3, 4]))
    if start < 0:
        assert words is None
    else:
        assert np.array_equal(words, np.repeat(np.arange(1, 5) + start, 61 * 80))
