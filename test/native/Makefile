# Builds the heap's own tests with the core's sources, but without its interposers, which a sanitizer has too.
SANITIZER ?= undefined
NATIVE := ../../native
OUT ?= ../../build/native-tests/$(SANITIZER)
PORT ?= linux

PARTS := allocator checks heap leaks descriptors leaks/roots leaks/rules output platform/$(PORT) signals stacks threads
SOURCES := $(patsubst $(NATIVE)/%,%,$(wildcard *.cc $(PARTS:%=$(NATIVE)/%/*.cc)))
VPATH := $(NATIVE)

FLAGS := -std=c++17 -O1 -g1 -pthread -I$(NATIVE)
ifneq ($(SANITIZER),none)
FLAGS += -fsanitize=$(SANITIZER) -fno-sanitize-recover=all
endif

# Pages of 2 MiB leave holes between the program's segments.
$(OUT)/heap-tests: $(SOURCES:%.cc=$(OUT)/%.o)
	$(CXX) $(FLAGS) -Wl,-z,max-page-size=0x200000 $^ -ldl -o $@

$(OUT)/%.o: %.cc
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -MMD -MP -c $< -o $@

-include $(wildcard $(SOURCES:%.cc=$(OUT)/%.d))
