"""The cffi module. csrc/kaldi_voicing.h declares what `lib` holds."""

from typing import Any

ffi: Any
lib: Any
