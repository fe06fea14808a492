# Fuzzing under AddressSanitizer and UBSan, and the thread pool under ThreadSanitizer.
# Needs clang with its sanitizer runtimes; run from the root of the repository.
# An input that fails is saved as build/fuzz/NAME-crash-*; `build/fuzz/NAME FILE` replays it.
FUZZ_CC ?= clang
FUZZ_SECONDS ?= 600

FUZZERS := tokenizer lines haplotypes matcher scanners bcf packed sequence bam
FUZZ_HEADERS := $(shell find cext tests/fuzz -name '*.h') tests/fuzz/fuzz.mk
FUZZ_CORE := $(wildcard $(addprefix cext/varmatch/,$(addsuffix /*.c,count match normalize output util vcf))) \
	tests/fuzz/harness.c tests/fuzz/stages.c
FUZZ_SCANNERS := $(addprefix cext/strata/,bed.c bgzf.c fasta.c) tests/fuzz/harness.c
FUZZ_BCF := $(wildcard cext/varmatch/bcf/*.c)
FUZZ_SEQUENCE := $(wildcard cext/varmatch/sequence/*.c) tests/fuzz/cases.c
FUZZ_PACKED := $(wildcard cext/strata/packed/*.c) tests/fuzz/harness.c
FUZZ_BAM := cext/strata/bam.c cext/strata/bgzf.c tests/fuzz/harness.c

FUZZ_FLAGS := -std=c11 -g -O1 -pthread -D_POSIX_C_SOURCE=200809L -Wall -Wextra -Werror
FUZZ_ASAN := -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_COVERAGE := -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth
FUZZ_FAILING := $(foreach name,calloc realloc pthread_create,-D$(name)=failing_$(name))
fuzz_package = cext/$(if $(filter cext/strata/% %/scanners.c %/packed.c %/bam.c,$<),strata,varmatch)
fuzz_compile = $(FUZZ_CC) $(FUZZ_FLAGS) -I$(fuzz_package) -I$(fuzz_package)/include \
	$(if $(filter cext/%,$<),$(FUZZ_FAILING)) -c $< -o $@

FUZZ_OPTIONS_tokenizer := -max_len=1500 -dict=tests/fuzz/vcf.dict tests/fuzz/seeds/tokenizer
FUZZ_OPTIONS_lines := -max_len=600 -dict=tests/fuzz/vcf.dict tests/fuzz/seeds/lines
FUZZ_OPTIONS_haplotypes := -max_len=120 -len_control=20
FUZZ_OPTIONS_matcher := -max_len=200 -len_control=20
FUZZ_OPTIONS_scanners := -max_len=1000 tests/fuzz/seeds/scanners
FUZZ_OPTIONS_bcf := -max_len=400 tests/fuzz/seeds/bcf
FUZZ_OPTIONS_packed := -max_len=300 tests/fuzz/seeds/packed
FUZZ_OPTIONS_bam := -max_len=300 -len_control=0
FUZZ_OPTIONS_sequence := -max_len=300 -dict=tests/fuzz/vcf.dict tests/fuzz/seeds/sequence
FUZZ_RUNS_tokenizer := 50000
FUZZ_RUNS_lines := 15000
FUZZ_RUNS_haplotypes := 5000
FUZZ_RUNS_matcher := 8000
FUZZ_RUNS_scanners := 30000
FUZZ_RUNS_bcf := 30000
FUZZ_RUNS_packed := 3000
FUZZ_RUNS_bam := 10000
FUZZ_RUNS_sequence := 3000
fuzz_run = $< $(1) -timeout=300 -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=$<- \
	$(FUZZ_OPTIONS_$*)

.PHONY: fuzz fuzz-short tsan $(FUZZERS:%=fuzz-%) $(FUZZERS:%=fuzz-short-%)

fuzz: $(FUZZERS:%=fuzz-%)
fuzz-short: $(FUZZERS:%=fuzz-short-%)

# The corpus is kept, so that each long run goes on from the last.
$(FUZZERS:%=fuzz-%): fuzz-%: build/fuzz/%
	mkdir -p $<.corpus
	$(call fuzz_run,$<.corpus -max_total_time=$(FUZZ_SECONDS))

# A short run tries the same inputs every time: addresses and the clock must not steer it.
FUZZ_REPEATABLE := -seed=1 -reload=0 -use_cmp=0 -use_memmem=0
$(FUZZERS:%=fuzz-short-%): fuzz-short-%: build/fuzz/%
	rm -rf $<.short && mkdir $<.short
	$(call fuzz_run,$<.short $(FUZZ_REPEATABLE) -runs=$(FUZZ_RUNS_$*))

tsan: build/tsan/threads
	TSAN_OPTIONS=halt_on_error=1 $<

build/fuzz/tokenizer: $(FUZZ_CORE:%.c=build/fuzz/%.o)
build/fuzz/lines: $(FUZZ_CORE:%.c=build/fuzz/%.o) build/fuzz/tests/fuzz/blocks.o
build/fuzz/haplotypes: $(FUZZ_CORE:%.c=build/fuzz/%.o) $(addprefix build/fuzz/tests/fuzz/,blocks.o cases.o)
build/fuzz/matcher: $(FUZZ_CORE:%.c=build/fuzz/%.o) build/fuzz/tests/fuzz/cases.o
build/fuzz/scanners: $(FUZZ_SCANNERS:%.c=build/fuzz/%.o)
build/fuzz/bcf: $(FUZZ_CORE:%.c=build/fuzz/%.o) $(FUZZ_BCF:%.c=build/fuzz/%.o)
build/fuzz/packed: $(FUZZ_PACKED:%.c=build/fuzz/%.o)
build/fuzz/bam: $(FUZZ_BAM:%.c=build/fuzz/%.o)
build/fuzz/sequence: $(FUZZ_CORE:%.c=build/fuzz/%.o) $(FUZZ_SEQUENCE:%.c=build/fuzz/%.o)
$(FUZZERS:%=build/fuzz/%): build/fuzz/%: build/fuzz/tests/fuzz/%.o
	@$(FUZZ_CC) $(FUZZ_ASAN) -fsanitize=fuzzer $^ -o $@

build/tsan/threads: $(patsubst %.c,build/tsan/%.o,$(FUZZ_CORE) tests/fuzz/cases.c tests/fuzz/threads.c)
	@$(FUZZ_CC) -fsanitize=thread -pthread $^ -o $@

# Only the product's coverage guides the fuzzer.
build/fuzz/%.o: %.c $(FUZZ_HEADERS)
	@mkdir -p $(@D)
	@$(fuzz_compile) $(FUZZ_ASAN) $(if $(filter cext/%,$<),$(FUZZ_COVERAGE))

build/tsan/%.o: %.c $(FUZZ_HEADERS)
	@mkdir -p $(@D)
	@$(fuzz_compile) -fsanitize=thread
