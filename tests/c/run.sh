#!/usr/bin/env bash
# The C library as users get it, from gcc and from clang: built and installed by CMake, tested, and
# linked to the C++ example. Then the tests under AddressSanitizer and UBSan, and for ARM where a
# cross compiler and qemu are installed. Warnings are errors.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
strict=(-Wall -Wextra -Werror)

# install_library NAME COMPILER FLAGS [CMAKE-OPTIONS]
install_library() {
  prefix=$work/$1
  export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
  cmake -S csrc -B "$prefix.build" -DCMAKE_C_COMPILER="$2" -DCMAKE_C_FLAGS="${strict[*]} $3" \
    -DCMAKE_INSTALL_LIBDIR=lib "${@:4}" >/dev/null
  cmake --build "$prefix.build" --parallel "$(nproc)" >/dev/null
  cmake --install "$prefix.build" --prefix "$prefix" >/dev/null
}

# build_tests COMPILER [FLAGS]
build_tests() {
  "$@" -std=c11 -O1 "${strict[@]}" -I"$prefix/include" tests/c/test_core.c \
    "$prefix/lib/libkaldi-voicing.a" -lm -Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc \
    -o "$work/test_core"
}

for compilers in ${COMPILERS:-gcc,g++ clang,clang++}; do
  cc=${compilers%,*} cxx=${compilers#*,}
  echo "== $cc"
  install_library "$cc" "$cc" ""
  grep -q Piczak "$prefix/share/doc/kaldi-voicing/NOTICE"
  build_tests "$cc"
  "$work/test_core"

  declared=$(sed -n '/cffi: begin/,$p' "$prefix/include/kaldi_voicing.h" | grep -o 'kv_[a-z0-9_]*(' | tr -d '(' | sort -u)
  diff <(echo "$declared") <(nm -D --defined-only "$prefix/lib/libkaldi-voicing.so" | awk '{print $3}' | sort)
  if nm -g --defined-only "$prefix/lib/libkaldi-voicing.a" | awk 'NF == 3 {print $3}' | grep -v '^kv_'; then
    echo "The static library has symbols without the prefix" >&2
    exit 1
  fi

  read -ra flags <<<"$(pkg-config --cflags --libs kaldi-voicing)"
  "$cxx" -std=c++11 "${strict[@]}" egs/online/print_pitch.cc "${flags[@]}" -o "$work/print_pitch"
  sox -n -r 16000 -b 16 -e signed -t raw - synth 1 sawtooth 200 gain -6 |
    LD_LIBRARY_PATH=$prefix/lib "$work/print_pitch" |
    awk '$2 > 199 && $2 < 201 {right++} END {exit !(NR == 98 && right > 90)}'
  cmake -S egs/online -B "$prefix.user" -DCMAKE_C_COMPILER="$cc" -DCMAKE_C_FLAGS="${strict[*]}" \
    -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
  cmake --build "$prefix.user" >/dev/null
  sox -n -r 16000 -b 16 -e signed -t raw - synth 3 whitenoise gain -20 |
    "$prefix.user/mask_audio" |
    sox -r 16000 -b 16 -e signed -t raw - -n stat 2>&1 |
    awk '/Samples read/ {count = $3} /RMS +amp/ {level = $3} END {exit !(count == 48000 && level < 0.02)}'
done

echo "== link-time optimisation"
install_library lto gcc "" -DCMAKE_BUILD_TYPE=None -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON

echo "== sanitizers"
sanitize=("-fsanitize=address,undefined" -fno-sanitize-recover=all)
install_library sanitized gcc "-O1 ${sanitize[*]}" -DCMAKE_BUILD_TYPE=None
build_tests gcc "${sanitize[@]}"
"$work/test_core"

if command -v aarch64-linux-gnu-gcc >/dev/null && command -v qemu-aarch64 >/dev/null; then
  echo "== ARM"
  install_library arm aarch64-linux-gnu-gcc ""
  build_tests aarch64-linux-gnu-gcc -static
  qemu-aarch64 "$work/test_core"
else
  echo "ARM skipped: needs aarch64-linux-gnu-gcc and qemu-aarch64"
fi
