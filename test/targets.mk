# Targets for trying, testing and measuring opkm. Each gets the tools it needs, and then starts
# make again, because PGXS may have only just been installed.

# Debian's Python packages are for its own interpreter, whichever is first on the PATH.
PYTHON := $(if $(wildcard /etc/debian_version),/usr/bin/python3,python3)
export PG_CONFIG PYTHON

BUILD_TOOLS = compiler server server-headers
PROVISION = test/provision.sh
WITH_SERVER = test/with-server.sh
SUBMAKE = $(MAKE) --no-print-directory -s
PSQL = psql -X -q -v ON_ERROR_STOP=1
PYTEST = $(PYTHON) -B -m pytest -q -p no:cacheprovider --rootdir=test

.PHONY: demo psql picture test test-core test-sql test-sessions test-drivers test-limits
.PHONY: test-timescale test-sanitizers test-cpus fuzz valgrind bench lint dist built

# A first run is slow, so it says what it is at.
built:
	@$(PROVISION) $(BUILD_TOOLS)
	@[ -e opkm.so ] || echo "Building opkm, which takes up to a minute"
	@+$(SUBMAKE) all

demo: built
	@+$(WITH_SERVER) $(PSQL) -f test/demo.sql

psql: built
	@echo "A throwaway server with opkm and the tables weather and co2. It is removed when you quit."
	@+$(WITH_SERVER) sh -c '$(PSQL) -c "CREATE EXTENSION opkm" -f test/data/load.sql && exec psql'

picture: built | build
	@$(PROVISION) gnuplot
	@+$(WITH_SERVER) $(PSQL) -f test/picture/picture.sql
	gnuplot test/picture/picture.gnuplot

test:
	@$(PROVISION) $(BUILD_TOOLS) pgtap pg_prove pytest
	@+$(SUBMAKE) test-core
	@+$(SUBMAKE) test-sql
	@+$(SUBMAKE) test-sessions

# ---- In a server ----

PGTAP_TESTS = test/pgtap/*.sql

test-sql: all
	@+OPKM_SHARDS=2 $(WITH_SERVER) sh -c '$(SUBMAKE) installcheck && pg_prove $(PGTAP_TESTS)'

test-sessions: all
	@+OPKM_KILLS=1 $(WITH_SERVER) $(PYTEST) test/sessions

test-drivers:
	@$(PROVISION) $(BUILD_TOOLS) pytest psycopg psycopg2 asyncpg sqlalchemy jdk jdbc npm
	npm install --silent --no-save --ignore-scripts --prefix build pg@8
	@+NODE_PATH=build/node_modules $(WITH_SERVER) $(PYTEST) test/drivers

test-limits:
	@$(PROVISION) $(BUILD_TOOLS) pytest
	@+$(WITH_SERVER) $(PYTEST) test/limits

test-timescale:
	@$(PROVISION) $(BUILD_TOOLS) pgtap pg_prove timescaledb
	@+OPKM_PRELOAD=timescaledb $(WITH_SERVER) pg_prove test/timescale/hypertable.sql

# The servers' logs are searched for reports when they stop.
valgrind:
	@$(PROVISION) $(BUILD_TOOLS) pgtap pg_prove valgrind
	@+OPKM_TEST_CALLS=20000 OPKM_VALGRIND=1 $(SUBMAKE) test-sql

BENCHMARKS = grid off_grid large_k guarantee rules census types short_series overloads storage partitions columns cells turns closest chunks index cancel chart

# GCC's tuning for AMD halves the speed of the filter baseline, which would flatter opkm.
YARDSTICK_TUNING = $(if $(shell grep -s -m 1 AuthenticAMD /proc/cpuinfo),-mtune=generic)

build/opkm_bench.so: $(wildcard test/bench/*.[ch]) | build
	$(CC) -O3 -march=native $(YARDSTICK_TUNING) -fPIC -shared $(CPPFLAGS) $(filter %.c,$^) -o $@

bench:
	@$(PROVISION) $(BUILD_TOOLS) gnuplot
	@+$(SUBMAKE) all build/opkm_bench.so
	@+OPKM_MODULES=build/opkm_bench.so $(WITH_SERVER) $(PSQL) \
		$(foreach part,harness series $(BENCHMARKS) summary,-f test/bench/$(part).sql)

# ---- The core alone ----

UNIT_SOURCES = $(wildcard test/unit/*.c)
FUZZ_SOURCES = $(filter-out %/main.c test/unit/test_%,$(UNIT_SOURCES))
CORE_TEST_INPUTS = $(CORE_SOURCES) $(SOURCE_HEADERS) $(wildcard test/unit/*.[ch] test/fuzz/*.c)
COMPILE_CORE = -std=gnu11 -g -DOPKM_ASSERTIONS -Isrc $(CORE_SOURCES) -o $@
SANITIZE = -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_SECONDS = 300
FUZZ_OPTIONS = -max_total_time=$(FUZZ_SECONDS) -max_len=600 -artifact_prefix=build/

build:
	mkdir -p build

build/unit: $(CORE_TEST_INPUTS) | build
	$(CC) -O2 $(COMPILE_CORE) $(UNIT_SOURCES) -lm

build/unit-sanitized: $(CORE_TEST_INPUTS) | build
	$(CC) $(SANITIZE) $(COMPILE_CORE) $(UNIT_SOURCES) -lm

build/unit-arm: $(CORE_TEST_INPUTS) | build
	aarch64-linux-gnu-gcc -O2 -static $(COMPILE_CORE) $(UNIT_SOURCES) -lm

build/fuzz_%: $(CORE_TEST_INPUTS) | build
	clang $(SANITIZE) -fsanitize=fuzzer $(COMPILE_CORE) $(FUZZ_SOURCES) test/fuzz/fuzz_$*.c

test-core: build/unit
	build/unit

test-sanitizers: build/unit-sanitized
	build/unit-sanitized

# On an x86-64 machine: ARM, and the same binary on x86 CPUs that lack AVX-512 or AVX2.
test-cpus:
	@$(PROVISION) compiler qemu-user arm-compiler
	@+$(SUBMAKE) build/unit build/unit-arm
	OPKM_TEST_SIMD=neon qemu-aarch64 build/unit-arm
	OPKM_TEST_SIMD=avx2 qemu-x86_64 -cpu max,-avx512f build/unit
	OPKM_TEST_SIMD=off qemu-x86_64 -cpu qemu64 build/unit

fuzz:
	@$(PROVISION) libfuzzer
	@+$(SUBMAKE) build/fuzz_scanner build/fuzz_rule
	mkdir -p build/corpus_scanner build/corpus_rule
	build/fuzz_scanner $(FUZZ_OPTIONS) -len_control=0 build/corpus_scanner
	build/fuzz_rule $(FUZZ_OPTIONS) -dict=test/fuzz/rule.dict build/corpus_rule

# ---- The source ----

lint:
	@$(PROVISION) $(BUILD_TOOLS) git arm-compiler clang clang-format clang-tidy shellcheck flake8
	@test/lint.sh

OPKM_VERSION = $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" opkm.control)

# What is committed, not what is in the working tree.
dist:
	@git cat-file -e HEAD:./opkm.control 2>/dev/null || \
		{ echo "make dist needs a git checkout of opkm." >&2; exit 1; }
	git archive --prefix=opkm-$(OPKM_VERSION)/ --output=opkm-$(OPKM_VERSION).zip HEAD
