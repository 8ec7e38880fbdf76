#!/usr/bin/env bash
# Build and run the C tests: as shipped, under AddressSanitizer and UBSan, and for ARM where a
# cross compiler and qemu are installed. Warnings are errors.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() {
  "$@" -std=c11 -ffp-contract=fast -Wall -Wextra -Werror -Icsrc csrc/*.c tests/c/test_core.c \
    -lm -o "$work/test_core"
}

build "${CC:-cc}" -O3
"$work/test_core"
build "${CC:-cc}" -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
"$work/test_core"
if command -v aarch64-linux-gnu-gcc >/dev/null && command -v qemu-aarch64 >/dev/null; then
  build aarch64-linux-gnu-gcc -O3 -static
  qemu-aarch64 "$work/test_core"
else
  echo "ARM skipped: needs aarch64-linux-gnu-gcc and qemu-aarch64"
fi
