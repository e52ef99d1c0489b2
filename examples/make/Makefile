# Builds the same program both ways. A project needs only one of them.
CDEFER ?= cdefer
LAUNCHER := $(shell $(CDEFER) --print-launcher)
CFLAGS ?= -O2 -g -Wall -Wextra -Werror

all: build/wrapped build/generated

# Through the compiler wrapper. In an existing Makefile: make CC="$(cdefer --print-launcher) gcc"
build/wrapped.o: ../src/words.c | build
	"$(LAUNCHER)" $(CC) $(CFLAGS) -MMD -MP -c $< -o $@

# As a generating step. The output is in another folder, so -iquote finds its headers.
build/words.c: ../src/words.c | build
	$(CDEFER) $< -o $@ --depfile $@.d

build/generated.o: build/words.c
	$(CC) $(CFLAGS) -iquote ../src -MMD -MP -c $< -o $@

build/wrapped build/generated: %: %.o
	$(CC) $< -o $@

build:
	mkdir -p $@

clean:
	rm -rf build

.PHONY: all clean
-include $(wildcard build/*.d)
