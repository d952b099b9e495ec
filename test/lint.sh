#!/usr/bin/env bash
# Checks the format of the source, lints it, and compiles it with strict warnings as errors.
set -euo pipefail
cd "$(dirname "$0")/.."

files() { git ls-files --cached --others --exclude-standard -- "$@"; }
for_each_source() { files '*.c' | xargs -P "$(nproc)" -I '{}' "$@"; }

flags=(-std=gnu11 -D_GNU_SOURCE -DOPKM_ASSERTIONS -Isrc -isystem "$("${PG_CONFIG:-pg_config}" --includedir-server)")

# PostgreSQL's array and TOAST macros mix signed and unsigned, so those two warnings are off.
warnings=(-Werror -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
    -Wundef -Wvla -Wformat=2 -Wpointer-arith -Wwrite-strings -Wno-sign-conversion -Wno-sign-compare)

files '*.c' '*.h' | xargs clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs shellcheck
files '*.py' | xargs flake8
test/layers.py src

# Some of GCC's warnings need its optimizer. Clang's do not.
for_each_source gcc -O2 "${flags[@]}" "${warnings[@]}" -c '{}' -o /dev/null
for_each_source clang -O2 -fsyntax-only "${flags[@]}" "${warnings[@]}" '{}'

# The big-endian branches. The system's pg_config.h leaves WORDS_BIGENDIAN undefined.
files 'src/*.c' | xargs -P "$(nproc)" -I '{}' clang --target=s390x-linux-gnu -DWORDS_BIGENDIAN \
    -isystem /usr/s390x-linux-gnu/include "${flags[@]}" "${warnings[@]}" -c '{}' -o /dev/null

for_each_source clang-tidy --quiet '{}' -- "${flags[@]}" 2>&1 | { grep -v ' generated\.$' || true; }
clang-tidy --quiet src/core/kernel/neon.c -- --target=aarch64-linux-gnu "${flags[@]}"
echo "lint: clean"
