# Targets for trying, testing and measuring opkm. Each gets the tools it needs, and then starts
# make again, because PGXS may have only just been installed.

# Debian's Python and Node packages are for its own interpreters, whichever is first on the PATH.
PYTHON := $(if $(wildcard /etc/debian_version),/usr/bin/python3,python3)
export NODE_PATH := $(NODE_PATH):/usr/share/nodejs
export PG_CONFIG PYTHON

BUILD_TOOLS = compiler server server-headers
PROVISION = test/provision.sh
WITH_SERVER = test/with-server.sh
SUBMAKE = $(MAKE) --no-print-directory -s
PSQL = psql -X -q -v ON_ERROR_STOP=1
PYTEST = $(PYTHON) -B -m pytest -q -p no:cacheprovider

.PHONY: demo test test-core test-sql test-sessions test-drivers test-sanitizers test-cpus
.PHONY: fuzz valgrind bench lint dist

demo:
	@$(PROVISION) $(BUILD_TOOLS)
	@+$(SUBMAKE) all
	@+$(WITH_SERVER) $(PSQL) -f test/demo.sql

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
	@+$(WITH_SERVER) $(PYTEST) test/sessions

test-drivers:
	@$(PROVISION) $(BUILD_TOOLS) pytest psycopg node-postgres
	@+$(WITH_SERVER) $(PYTEST) test/drivers

# The server leaves padding undefined in what it writes out, which is not ours to report.
VALGRIND = valgrind -q --trace-children=no --suppressions=/dev/fd/9

valgrind:
	@$(PROVISION) $(BUILD_TOOLS) pgtap pg_prove valgrind
	@+OPKM_WRAPPER='$(VALGRIND)' $(SUBMAKE) test-sql

BENCHMARKS = grid off_grid guarantee types storage columns cancel chart

build/opkm_bench.so: $(wildcard test/bench/*.[ch])
	@mkdir -p build
	$(CC) -O3 -march=native -fPIC -shared $(CPPFLAGS) $(filter %.c,$^) -o $@

bench:
	@$(PROVISION) $(BUILD_TOOLS) gnuplot
	@+$(SUBMAKE) all build/opkm_bench.so
	@+OPKM_MODULES=build/opkm_bench.so $(WITH_SERVER) $(PSQL) \
		$(foreach part,harness series $(BENCHMARKS) summary,-f test/bench/$(part).sql)

# ---- The core alone ----

UNIT_SOURCES = $(wildcard test/unit/*.c)
UNIT_DEPENDENCIES = $(CORE_SOURCES) $(SOURCE_HEADERS) $(wildcard test/unit/*.[ch])
UNIT_FLAGS = -std=gnu11 -O2 -g -Isrc
SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all -O1

build/unit: UNIT_COMPILER = $(CC)
build/unit-sanitized: UNIT_COMPILER = $(CC) $(SANITIZE)
build/unit-arm: UNIT_COMPILER = aarch64-linux-gnu-gcc -static

build/unit build/unit-sanitized build/unit-arm: $(UNIT_DEPENDENCIES)
	@mkdir -p build
	$(firstword $(UNIT_COMPILER)) $(UNIT_FLAGS) $(wordlist 2,9,$(UNIT_COMPILER)) \
		$(CORE_SOURCES) $(UNIT_SOURCES) -lm -o $@
