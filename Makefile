EXTENSION = opkm
MODULE_big = opkm
DATA = $(wildcard sql/opkm--*.sql)

CORE_SOURCES = $(sort $(wildcard src/core/*.c src/core/*/*.c))
PG_SOURCES = $(sort $(wildcard src/pg/*.c src/pg/*/*.c))
SOURCE_HEADERS = $(wildcard src/*/*.h src/*/*/*.h)
OBJS = $(CORE_SOURCES:.c=.o) $(PG_SOURCES:.c=.o)

REGRESS = arrays columns errors
REGRESS_OPTS = --encoding=UTF8 --no-locale
EXTRA_CLEAN = build

PG_CPPFLAGS = -Isrc
PG_CFLAGS = -Wno-declaration-after-statement
SHLIB_LINK = -lm

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))

ifneq ($(PGXS),)
include $(PGXS)

$(OBJS) $(OBJS:.o=.bc): $(SOURCE_HEADERS)

# Lets the core call itself directly. PostgreSQL does this for all of a module only from 16 on.
$(CORE_SOURCES:.c=.o): override CFLAGS += -fvisibility=hidden
else
# The targets of test/targets.mk still work: they install what is missing and start make again.
all install installcheck clean:
	$(error PostgreSQL's server development files were not found through "$(PG_CONFIG)". Install them, or set PG_CONFIG)
endif

include test/targets.mk
