# Builds and installs opkm with PGXS. The targets for testing and packaging are in test/targets.mk.

# Where the source is, which in a VPATH build is not where make runs.
SOURCE_ROOT := $(dir $(lastword $(MAKEFILE_LIST)))
in_source = $(sort $(patsubst $(SOURCE_ROOT)%,%,$(wildcard $(addprefix $(SOURCE_ROOT),$(1)))))

EXTENSION = opkm
MODULE_big = opkm
DATA := $(call in_source,sql/opkm--*.sql)

CORE_SOURCES := $(call in_source,src/core/*.c src/core/*/*.c src/core/*/*/*.c)
PG_SOURCES := $(call in_source,src/pg/*.c src/pg/*/*.c)
SOURCE_HEADERS := $(call in_source,src/*/*.h src/*/*/*.h src/*/*/*/*.h)
OBJS = $(CORE_SOURCES:.c=.o) $(PG_SOURCES:.c=.o)

ifeq ($(and $(CORE_SOURCES),$(PG_SOURCES),$(DATA)),)
$(error opkm's source was not found beside its Makefile, in "$(SOURCE_ROOT)")
endif

REGRESS = arrays columns errors
REGRESS_OPTS = --encoding=UTF8 --no-locale
EXTRA_CLEAN = build

PG_CPPFLAGS = -I$(SOURCE_ROOT)src
PG_CFLAGS = -Wno-declaration-after-statement
SHLIB_LINK = -lm

# No bitcode: code that the JIT inlines from it cannot reach the library's hidden symbols.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))

ifneq ($(PGXS),)
include $(PGXS)

# A VPATH build takes only source files from the source tree, never the objects of a build there.
srcdir := $(srcdir)
override VPATH =
vpath %.c $(srcdir)
vpath %.h $(srcdir)
vpath %.control $(srcdir)

OBJECT_FOLDERS := $(sort $(dir $(OBJS)))
$(OBJS): $(SOURCE_HEADERS) | $(OBJECT_FOLDERS)
$(OBJECT_FOLDERS):
	$(MKDIR_P) $@

# Lets the core call itself directly. PostgreSQL does this for all of a module only from 16 on.
$(CORE_SOURCES:.c=.o): override CFLAGS += -fvisibility=hidden

# A fused multiply-add rounds differently, and opkm_closest must correlate alike on every CPU.
src/pg/arrays/closest.o: override CFLAGS += -ffp-contract=off

# Each row takes several calls, within the library and to the server. These spare them the PLT.
ifeq ($(PORTNAME),linux)
$(PG_SOURCES:.c=.o): override CFLAGS += -fno-plt
SHLIB_LINK += -Wl,-Bsymbolic-functions
endif

# 0.1.0 installed bitcode, which the JIT would go on inlining.
.PHONY: remove-bitcode
install uninstall: remove-bitcode
remove-bitcode:
	rm -rf '$(DESTDIR)$(pkglibdir)/bitcode/opkm' '$(DESTDIR)$(pkglibdir)/bitcode/opkm.index.bc'
else
# The targets of test/targets.mk still work: they install what is missing and start make again.
all install installcheck clean:
	$(error PostgreSQL's server development files were not found through "$(PG_CONFIG)". Install them, or set PG_CONFIG)
endif

ifeq ($(realpath $(SOURCE_ROOT)),$(realpath .))
-include test/targets.mk
endif
