# Targets for trying, testing and measuring opkm. Each gets the tools it needs, and then starts
# make again, because PGXS may have only just been installed.

# Debian's Python packages are for its own interpreter, whichever is first on the PATH.
PYTHON := $(if $(wildcard /etc/debian_version),/usr/bin/python3,python3)
export PG_CONFIG PYTHON

BUILD_TOOLS = compiler server server-headers
SQL_TOOLS = $(BUILD_TOOLS) pgtap pg_prove
DRIVER_TOOLS = pytest psycopg psycopg2 asyncpg sqlalchemy jdk jdbc npm
CPU_TOOLS = compiler qemu-user arm64-compiler
LINT_TOOLS = git arm64-compiler s390x-headers clang clang-format clang-tidy shellcheck flake8
PROVISION = test/provision.sh
WITH_SERVER = test/with-server.sh
SUBMAKE = $(MAKE) --no-print-directory -s
PSQL = psql -X -q -v ON_ERROR_STOP=1
PYTEST = $(PYTHON) -B -m pytest -q -p no:cacheprovider --rootdir=test

.PHONY: demo psql picture test test-core test-sql test-sessions test-drivers test-limits
.PHONY: test-timescale test-sanitizers test-cpus fuzz valgrind bench lint dist built ci-tools
.PHONY: test-assertions test-versions test-s390x test-arm64 test-windows deb test-deb test-docker

# Two runs of apt-get exclude each other, so targets that run side by side need their tools first.
ci-tools:
	@$(PROVISION) $(sort $(SQL_TOOLS) $(DRIVER_TOOLS) $(CPU_TOOLS) $(LINT_TOOLS))

# A first run is slow, so it reports its progress.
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
	@$(PROVISION) $(SQL_TOOLS) pytest
	@+$(SUBMAKE) test-core
	@+$(SUBMAKE) test-sql
	@+$(SUBMAKE) test-sessions

# ---- In a server ----

PGTAP_TESTS = $(wildcard test/pgtap/*.sql)
SQL_SUITES = sh -c '$(SUBMAKE) -C "$${OPKM_BUILD:-.}" installcheck && pg_prove $(PGTAP_TESTS)'

test-sql: all
	@+OPKM_SHARDS=2 $(WITH_SERVER) $(SQL_SUITES)

test-sessions: all
	@+OPKM_KILLS=1 $(WITH_SERVER) $(PYTEST) test/sessions

test-drivers:
	@$(PROVISION) $(BUILD_TOOLS) $(DRIVER_TOOLS)
	npm install --silent --no-save --ignore-scripts --prefix build pg@8
	@+NODE_PATH=build/node_modules $(WITH_SERVER) $(PYTEST) test/drivers

test-limits:
	@$(PROVISION) $(BUILD_TOOLS) pytest
	@+$(WITH_SERVER) $(PYTEST) test/limits

test-timescale:
	@$(PROVISION) $(SQL_TOOLS) timescaledb
	@+OPKM_PRELOAD=timescaledb $(WITH_SERVER) pg_prove test/timescale/hypertable.sql

# The servers' logs are searched for reports when they stop.
valgrind:
	@$(PROVISION) $(SQL_TOOLS) valgrind
	@+OPKM_TEST_CALLS=20000 OPKM_VALGRIND=1 $(SUBMAKE) test-sql

BENCHMARKS = grid off_grid large_k guarantee rules census types short_series overloads storage partitions columns cells turns closest find library chunks index cancel chart

# GCC's tuning for AMD halves the speed of the filter baseline, which would flatter opkm.
YARDSTICK_TUNING = $(if $(shell grep -s -m 1 AuthenticAMD /proc/cpuinfo),-mtune=generic)

build/opkm_bench.so: $(wildcard test/bench/*.[ch]) | build
	$(CC) -O3 -march=native $(YARDSTICK_TUNING) -fPIC -shared $(CPPFLAGS) $(filter %.c,$^) -o $@

bench:
	@$(PROVISION) $(BUILD_TOOLS) gnuplot
	@+$(SUBMAKE) all build/opkm_bench.so
	@+OPKM_MODULES=build/opkm_bench.so $(WITH_SERVER) $(PSQL) \
		$(foreach part,harness series $(BENCHMARKS) summary,-f test/bench/$(part).sql)

# ---- The SQL suites on other builds and servers ----

# Downloaded servers and images are kept here. Under root, the user nobody must be able to read it.
OPKM_CACHE ?= build/cache
CACHE = $(abspath $(OPKM_CACHE))
PG_VERSIONS = 13 14 15 16 17 18

# Each of these is a VPATH build. Its Makefile holds its settings, for every make that runs there.
build/assertions/Makefile: SETTING = override COPT = -DUSE_ASSERT_CHECKING -DOPKM_ASSERTIONS
build/s390x/Makefile: SETTING = override CC = s390x-linux-gnu-gcc
build/arm64/Makefile: SETTING = override CC = aarch64-linux-gnu-gcc
.PRECIOUS: build/%/Makefile
build/%/Makefile:
	@mkdir -p $(@D)
	@printf '%s\n' '$(SETTING)' 'VPATH = ../..' 'include ../../Makefile' >$@

# Builds opkm beside the recipe's first prerequisite, and runs the suites on that build.
TEST_VPATH_BUILD = $(SUBMAKE) -C $(<D) all && OPKM_BUILD=$(<D) OPKM_SHARDS=2 $(WITH_SERVER) $(SQL_SUITES)

test-assertions: build/assertions/Makefile
	@$(PROVISION) $(SQL_TOOLS)
	@+$(TEST_VPATH_BUILD)

test-versions:
	@$(PROVISION) $(SQL_TOOLS)
	@+$(SUBMAKE) --keep-going $(addprefix test-pg,$(PG_VERSIONS))

# conda-forge's server is not relocatable, so opkm is installed into it, by one run at a time.
test-pg%: build/pg%/Makefile
	@$(PROVISION) $(SQL_TOOLS)
	@test/get-server.sh conda $* $(CACHE)/pg$*
	@$(CACHE)/pg$*/pg_config --version
	@+exec 9<$(CACHE)/pg$* && flock 9 && \
		export PG_CONFIG=$(CACHE)/pg$*/pg_config PATH="$$PATH:$(CACHE)/pg$*/bin" OPKM_IN_PLACE=1 && $(TEST_VPATH_BUILD)

test-s390x test-arm64: test-%: build/%/Makefile
	@$(PROVISION) $(SQL_TOOLS) qemu-user $*-compiler
	@test/get-server.sh emulated $* $(CACHE)/$*
	@$(CACHE)/$*/pg_config --version
	@+export PG_CONFIG=$(CACHE)/$*/pg_config OPKM_TEST_CALLS=20000 && $(TEST_VPATH_BUILD)

# Wine has no Unix sockets, by which the test of shards reaches its servers.
test-windows: WITH_SERVER = test/with-wine.sh
test-windows: PGTAP_TESTS := $(filter-out %/shards.sql,$(PGTAP_TESTS))
test-windows: build/windows/Makefile
	@$(PROVISION) $(SQL_TOOLS) mingw wine ip bison flex bzip2
	@test/get-server.sh windows x86_64 $(CACHE)/windows
	@+export PG_CONFIG=$(CACHE)/windows/pg_config && $(TEST_VPATH_BUILD)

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
	@$(PROVISION) $(CPU_TOOLS)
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
	@$(PROVISION) $(BUILD_TOOLS) $(LINT_TOOLS)
	@test/lint.sh

OPKM_VERSION = $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" opkm.control)

# What is committed, not what is in the working tree.
dist:
	@git cat-file -e HEAD:./opkm.control 2>/dev/null || \
		{ echo "make dist needs a git checkout of opkm." >&2; exit 1; }
	git archive --prefix=opkm-$(OPKM_VERSION)/ --output=opkm-$(OPKM_VERSION).zip HEAD

# The package is built from a copy, since the build changes debian/ and cleans the source tree.
# Its tests run as the user postgres, who must be able to read that copy.
deb:
	@$(PROVISION) debhelper
	rm -rf build/deb
	mkdir -p build/deb
	copy=$$(mktemp -d) && trap 'rm -rf "$$copy"' EXIT && mkdir "$$copy/opkm" && \
		cp -R Makefile opkm.control README.md debian docs expected sql src "$$copy/opkm/" && chmod -R a+rX "$$copy" && \
		(cd "$$copy/opkm" && unset MAKEFLAGS MAKELEVEL PG_CONFIG COPT && dpkg-buildpackage --build=binary --no-sign) && \
		cp "$$copy"/*_* build/deb/
	@ls build/deb/*.deb

test-deb test-docker: test-%:
	@$(PROVISION) git mmdebstrap buildah
	@test/packages.sh $* $(CACHE)
