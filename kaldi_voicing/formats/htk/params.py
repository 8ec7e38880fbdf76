"""HTK parameter files: a 12-byte header, scales if compressed, frames, and maybe a checksum."""

from __future__ import annotations

import functools
import struct
from typing import Any, NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.htk import kinds
from kaldi_voicing.formats.htk.kinds import QUALIFIERS, HtkHeader
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source, check_shape, truncated

HEADER_BYTES = 12
_ORDERS = {"auto": "><", "big": ">", "little": "<"}
_INTEGER_KINDS = ("WAVEFORM", "IREFC", "DISCRETE")
_SCALE_ROWS = 4  # two rows of floats take the room of four rows of shorts
_FULL_SCALE = 32767
_CHECKSUM_MODULUS = 36897
_MAX_PERIOD_READ = 100_000_000
# HTK's own tools refuse a header past these.
_MAX_PERIOD = 1_000_000
_MAX_FRAME_BYTES = 5000


class Layout(NamedTuple):
    """A header's fields, and the byte order in which they make sense."""

    order: str
    rows: int  # as the header counts them, with those of the scales
    period: int
    frame_bytes: int
    code: int

    @property
    def base(self) -> str:
        return kinds.BASE_KINDS[self.code & kinds.BASE_MASK]

    @property
    def has_scales(self) -> bool:
        return bool(self.code & QUALIFIERS["C"]) and self.base not in ("WAVEFORM", "DISCRETE")

    @property
    def item_bytes(self) -> int:
        return 2 if self.has_scales or self.base in _INTEGER_KINDS else 4

    @property
    def checksum_bytes(self) -> int:
        return 2 if self.code & QUALIFIERS["K"] else 0

    @property
    def body_bytes(self) -> int:
        return self.rows * self.frame_bytes + self.checksum_bytes


def find_layout(head: bytes, byte_order: str = "auto", size: int | None = None) -> Layout | None:
    """Return the reading of a header that is possible, and that best fits the file's `size`."""
    if len(head) < HEADER_BYTES:
        return None
    layouts = (Layout(o, *struct.unpack_from(o + "iihH", head)) for o in _ORDERS[byte_order])
    possible = [
        layout
        for layout in layouts
        if layout.code & kinds.BASE_MASK < len(kinds.BASE_KINDS)
        and layout.rows >= _SCALE_ROWS * layout.has_scales
        and 0 < layout.period <= _MAX_PERIOD_READ
        and layout.frame_bytes > 0
        and layout.frame_bytes % layout.item_bytes == 0
    ]
    wanted = 0 if size is None else size - HEADER_BYTES
    return min(possible, key=lambda layout: abs(layout.body_bytes - wanted), default=None)


def checksum(parts: list[Any], order: str) -> int:
    """Return the remainder of the data, read as one number whose digits are its 16-bit words."""
    total = 0
    for part in parts:
        words = np.frombuffer(part, order + "u2")
        for start in range(0, len(words), 1 << 16):
            digits = words[start : start + (1 << 16)].astype(">u2").tobytes()
            total = ((total << 8 * len(digits)) + int.from_bytes(digits, "big")) % _CHECKSUM_MODULUS
    return total


def frame_span(span: tuple[int, int] | None, rows: int) -> tuple[int, int]:
    """Return the start and the stop of an inclusive `[start,end]`, where -1 is the last frame."""
    if span is None:
        return 0, rows
    start, stop = span[0], rows if span[1] < 0 else span[1] + 1
    if not start < stop <= rows:
        raise InputError(f"the range [{span[0]},{span[1]}] does not fit the length, {rows}")
    return start, stop


def read_params(
    source: Source, options: TableOptions, span: tuple[int, int] | None = None
) -> tuple[np.ndarray, HtkHeader]:
    """Read a whole file, or the frames in `span`, as float32."""
    size = source.remaining()
    layout = find_layout(source.read(HEADER_BYTES, "an HTK header"), options.htk_byte_order, size)
    if layout is None:
        forced = options.htk_byte_order != "auto"
        hint = f" with --htk-byte-order={options.htk_byte_order}" if forced else ""
        raise InputError(f"this is not an HTK parameter file{hint}")
    cols = layout.frame_bytes // layout.item_bytes
    check_shape(layout.rows, cols)
    header_type = kinds.LittleEndianHeader if layout.order == "<" else HtkHeader
    header = header_type(kinds.kind_name(layout.code), layout.period)
    what = f"{header.kind} of {layout.rows} x {cols}"
    if size is not None and size - HEADER_BYTES < layout.body_bytes:
        raise truncated(what, layout.body_bytes, size - HEADER_BYTES)
    skip = _SCALE_ROWS * layout.has_scales
    start, stop = frame_span(span, layout.rows - skip)
    if span and size == HEADER_BYTES + layout.body_bytes:  # as in HTK, a part is not checksummed
        scales = source.read_array("u1", skip * layout.frame_bytes, what)
        source.file.seek(start * layout.frame_bytes, 1)
        data = source.read_array("u1", (stop - start) * layout.frame_bytes, what)
    else:
        body, skip = _read_body(source, layout, what, options.htk_repair_irefc)
        scales, data = body[: skip * layout.frame_bytes], body[skip * layout.frame_bytes :]
        data = data[start * layout.frame_bytes : stop * layout.frame_bytes]
    stored = data.view(layout.order + ("i2" if layout.item_bytes == 2 else "f4"))
    matrix = stored.astype(np.float32).reshape(-1, cols)
    if len(scales):
        gain, bias = scales.view(layout.order + "f4").reshape(2, cols)
        with np.errstate(all="ignore"):
            matrix += bias
            matrix /= gain
        if not np.isfinite(matrix).all():
            raise InputError("the scales of the compressed data are damaged")
    elif layout.base == "IREFC":
        matrix /= _FULL_SCALE
    return matrix, header


def _read_body(source: Source, layout: Layout, what: str, repair: bool) -> tuple[np.ndarray, int]:
    """Return the verified bytes after the header, and how many rows of them are scales."""
    body = source.read_array("u1", layout.body_bytes, what)
    scale_bytes, skip = _SCALE_ROWS * layout.frame_bytes, _SCALE_ROWS * layout.has_scales
    extra = source.file.read(scale_bytes + 1)
    if layout.base == "IREFC" and not skip and len(extra) == scale_bytes:
        body = np.concatenate([body, np.frombuffer(extra, "u1")])
        skip = _SCALE_ROWS * repair
        if not repair:
            warn(
                f"{source.name}: HCopy put scales in this IREFC file, and HTK's tools misread "
                "them as frames. It is read as HList reads it; for the true coefficients, "
                "give --htk-repair-irefc"
            )
    elif extra:
        raise InputError(f"damaged: the file is longer than its header says, for {what}")
    if layout.checksum_bytes:
        body, stored = body[:-2], int(body[-2:].view(layout.order + "u2")[0])
        if (found := checksum([body], layout.order)) != stored:
            raise InputError(f"damaged: the data's checksum is {found}, and the file says {stored}")
    return body, skip


def encode_params(matrix: np.ndarray, header: HtkHeader, byte_order: str = "big") -> list[Any]:
    """Return, in parts, the file for a float32 matrix that is not empty."""
    (rows, cols), order = matrix.shape, _ORDERS[byte_order]
    layout = _output_layout(header, cols, order)
    if layout.has_scales:
        arrays, rows = _compress(matrix, order), rows + _SCALE_ROWS
    elif layout.frame_bytes == 2 * cols:
        arrays = [_to_shorts(matrix, layout.base).astype(order + "i2")]
    else:
        arrays = [matrix.astype(order + "f4")]
    parts: list[Any] = [values.data.cast("B") for values in arrays]
    if layout.checksum_bytes:
        parts.append(struct.pack(order + "H", checksum(parts, order)))
    fields = rows, layout.period, layout.frame_bytes, layout.code
    return [struct.pack(order + "iihH", *fields), *parts]


def waveform_entry(data: Any, pcm: Pcm, period: int) -> list[Any]:
    """Return a WAVEFORM file as its header and `data`, which is bytes or a `FilePart`."""
    layout = _output_layout(HtkHeader("WAVEFORM", period), pcm.channels, pcm.order)
    if len(data) >= 1 << 32:
        raise InputError("the audio is too long for an HTK file, which holds 4 GB")
    return [struct.pack(pcm.order + "iihH", len(data) // 2, period, 2, layout.code), data]


@functools.lru_cache(maxsize=64)
def _output_layout(header: HtkHeader, cols: int, order: str) -> Layout:
    code = kinds.kind_code(header.kind)
    layout = Layout(order, 0, header.period, 0, code)
    if layout.base == "LPDELCEP":  # HTK's models take this old name to mean LPCEPSTRA_D
        code = code & ~kinds.BASE_MASK | kinds.kind_code("LPCEPSTRA_D")
    if layout.base in _INTEGER_KINDS:
        code &= ~QUALIFIERS["C"]
    if layout.base == "WAVEFORM":  # HTK knows audio only by the bare kind
        code &= ~QUALIFIERS["K"]
    layout = layout._replace(frame_bytes=cols * layout.item_bytes, code=code)
    _check_for_htk(layout, cols)
    return layout


def _check_for_htk(layout: Layout, cols: int) -> None:
    kind = kinds.kind_name(layout.code)
    kinds.block_width(kind, cols)
    if layout.code & (QUALIFIERS["N"] | QUALIFIERS["V"]):
        raise InputError(
            f"HTK cannot read a file of kind {kind}: _N and _V are for TARGETKIND only"
        )
    if layout.base == "WAVEFORM" and cols != 1:
        raise InputError(f"WAVEFORM has one column, not {cols}")
    if layout.base in ("WAVEFORM", "DISCRETE") and kind not in (layout.base, "DISCRETE_K"):
        raise InputError(f"HTK cannot read a file of kind {kind}")
    if layout.frame_bytes > _MAX_FRAME_BYTES:
        most = _MAX_FRAME_BYTES // layout.item_bytes
        raise InputError(f"HTK reads at most {most} columns, and there are {cols}")
    if not 0 < layout.period <= _MAX_PERIOD:
        raise InputError(f"HTK reads periods from 1 to {_MAX_PERIOD}, not {layout.period}")


def _round_half_away(values: np.ndarray) -> np.ndarray:
    return np.trunc(values + np.copysign(0.5, values, dtype=np.float64))


def _to_shorts(matrix: np.ndarray, base: str) -> np.ndarray:
    is_scaled = base == "IREFC"
    shorts = _round_half_away(matrix.astype(np.float64) * (_FULL_SCALE if is_scaled else 1))
    fits = (shorts >= -_FULL_SCALE - 1) & (shorts <= _FULL_SCALE)
    if not fits.all() or not (is_scaled or (shorts == matrix).all()):
        raise InputError(
            f"{base} holds " + ("values from -1 to 1" if is_scaled else "16-bit integers")
        )
    return shorts


def _compress(matrix: np.ndarray, order: str) -> list[np.ndarray]:
    """Return the scales A and B, and the shorts A x - B that span each column's range."""
    least, most = matrix.min(axis=0), matrix.max(axis=0)
    with np.errstate(all="ignore"):
        spread = (most - least).astype(np.float64)
        flat = spread < 1e-30
        gain = np.where(flat, 1, 2 * _FULL_SCALE / spread)
        bias = np.where(flat, most, (most + least).astype(np.float64) * _FULL_SCALE / spread)
        scales = np.array([gain, bias], np.float32)
        scaled = matrix * scales[0] - scales[1]
    if not (np.isfinite(scaled).all() and scales[0].all()):
        raise InputError("a matrix with NaN, infinite or huge values cannot be compressed")
    shorts = _round_half_away(scaled.clip(-_FULL_SCALE, _FULL_SCALE))
    return [scales.astype(order + "f4"), shorts.astype(order + "i2")]
