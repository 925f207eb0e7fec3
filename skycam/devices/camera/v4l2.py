"""The few structures and requests of Linux's V4L2 and UVC interfaces that a PureThermal needs."""

from ctypes import Structure, c_char, c_long, c_uint8, c_uint16, c_uint32, c_ulong, c_void_p, sizeof

Y16 = int.from_bytes(b"Y16 ", "little")
CAP_VIDEO_CAPTURE, CAP_STREAMING = 0x1, 0x0400_0000
BUF_TYPE_VIDEO_CAPTURE = MEMORY_MMAP = 1
BUF_FLAG_ERROR = 0x40
UVC_SET_CUR, UVC_GET_CUR = 0x01, 0x81


def _words(names: str) -> list[tuple[str, type]]:
    return [(name, c_uint32) for name in names.split()]


class Capability(Structure):
    _fields_ = (
        ("driver", c_char * 16),
        ("card", c_char * 32),
        ("bus_info", c_char * 32),
        *_words("version capabilities device_caps"),
        ("_reserved", c_uint32 * 3),
    )


class FrameSize(Structure):
    _fields_ = (*_words("index pixel_format type width height"), ("_rest", c_uint32 * 6))


class Format(Structure):
    _fields_ = (
        ("type", c_uint32),
        ("_union", c_void_p * 0),  # which holds pointers, and is aligned for them
        *_words("width height pixelformat field bytesperline sizeimage"),
        ("_rest", c_uint32 * 44),
    )


class RequestBuffers(Structure):
    _fields_ = (*_words("count type memory"), ("_rest", c_uint32 * 2))


class Buffer(Structure):
    _fields_ = (
        *_words("index type bytesused flags field"),
        ("timestamp", c_long * 2),
        ("timecode", c_uint32 * 4),
        *_words("sequence memory"),
        ("offset", c_ulong),
        ("length", c_uint32),
        ("_rest", c_uint32 * 2),
    )


class ControlQuery(Structure):
    _fields_ = (
        ("unit", c_uint8),
        ("selector", c_uint8),
        ("query", c_uint8),
        ("size", c_uint16),
        ("data", c_void_p),
    )


def _request(direction: int, letter: str, number: int, argument: type) -> int:
    return direction << 30 | sizeof(argument) << 16 | ord(letter) << 8 | number


_WRITE, _READ, _BOTH = 1, 2, 3
VIDIOC_QUERYCAP = _request(_READ, "V", 0, Capability)
VIDIOC_S_FMT = _request(_BOTH, "V", 5, Format)
VIDIOC_REQBUFS = _request(_BOTH, "V", 8, RequestBuffers)
VIDIOC_QUERYBUF = _request(_BOTH, "V", 9, Buffer)
VIDIOC_QBUF = _request(_BOTH, "V", 15, Buffer)
VIDIOC_DQBUF = _request(_BOTH, "V", 17, Buffer)
VIDIOC_STREAMON = _request(_WRITE, "V", 18, c_uint32)
VIDIOC_ENUM_FRAMESIZES = _request(_BOTH, "V", 74, FrameSize)
UVCIOC_CTRL_QUERY = _request(_BOTH, "u", 0x21, ControlQuery)
