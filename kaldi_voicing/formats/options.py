"""The options for reading and writing tables, which every tool shares."""

from __future__ import annotations

import dataclasses

from kaldi_voicing.option import option


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """How tables are read."""

    allow_pipes: bool = option(
        True, "Run the commands that lists such as wav.scp name. Set false for a stranger's list"
    )
    htk_byte_order: str = option(
        "auto", "Byte order of the HTK files that are read", choices=("auto", "big", "little")
    )
    htk_repair_irefc: bool = option(
        False, "Use the scales that HCopy leaves in an IREFC file, which HTK's tools misread"
    )


@dataclasses.dataclass(frozen=True)
class SegmentOptions(TableOptions):
    """How audio tables are read and cut into segments. The defaults are extract-segments'."""

    min_segment_length: float = option(0.1, "Skip segments shorter than this, in seconds", low=0)
    max_overshoot: float = option(
        0.5, "Skip segments that end later than this after the recording, in seconds", low=0
    )
    strict_audio: bool = option(
        True,
        "If false, as in Kaldi's steps: use the audio of a command that then fails, with a "
        "warning, and skip audio with no samples",
    )
    inline_pipes: bool = option(
        False,
        "Do the flac, sph2pipe and sox commands that Kaldi's scripts write in this process, which "
        "is faster. The replaced steps and the stand-ins do, unless this is set to false",
    )


@dataclasses.dataclass(frozen=True)
class OutputOptions:
    """How tables are written."""

    compress: bool = option(False, "Compress matrices: as Kaldi does, or with _C in an htk: table")
    compression_method: int = option(
        1,
        "Kaldi's method: 1 automatic, 2 speech features, 3 two bytes, 4 int16 values, "
        "5 one byte, 6 uint8 values, 7 values from 0 to 1",
        low=1,
        high=7,
    )
    htk_kind: str | None = option(
        None, "Kind of the HTK files written, such as MFCC_0_D. Default: the input's, or USER"
    )
    htk_period: int | None = option(
        None,
        "Frame period of the HTK files written, in 100 ns. Default: the input's, or 100000",
        low=1,
        high=1_000_000,
    )
    htk_extension: str = option("htk", "Extension of the HTK files written")
    htk_checksum: bool = option(False, "End each HTK file with a checksum (_K)")
    htk_output_order: str | None = option(
        None,
        "Byte order of the HTK files written. Default: the input's, or big",
        choices=("big", "little"),
    )
