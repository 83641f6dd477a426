// Runs a kernel's threads on the CPU, as fibers that give way at barriers and shuffles.
//
// Each warp runs as far as it can before the next one starts, so a missing barrier shows. The kernel is compiled with
// the address sanitizer's calls before every load and store. They are answered here, to check bounds and count bytes.

#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

struct Index {
    unsigned x;
};
Index threadIdx, blockIdx, blockDim;

namespace {

constexpr int WARP = 32, MOST_THREADS = 1024, STACK = 1 << 16;
enum State { AT_SHUFFLE, AT_BARRIER, FINISHED };
enum Order { ASCENDING, DESCENDING, SHUFFLED };

struct Fiber {
    jmp_buf place;
    State state;
    int line, shuffles;
    double offered[2];  // in turn, since a lane may offer its next value before the others have read this one
};
struct Span {
    uintptr_t start, size;
    bool holds(uintptr_t address, size_t bytes) const { return address >= start && address + bytes <= start + size; }
};

Fiber fibers[MOST_THREADS];
alignas(64) char stacks[MOST_THREADS][STACK];
int started = 0;
jmp_buf scheduler, escape;
void (*kernel)(void**);
void** arguments;
std::vector<Span> arrays;
Span shared[64];
int shared_count = 0;
long long moved;
char* message;

[[noreturn]] void fail(const char* what) {
    snprintf(message, 200, "%s, in thread %u of block %u", what, threadIdx.x, blockIdx.x);
    started = 0;  // the fibers are left half way
    _longjmp(escape, 1);
}

void give_way(State state, int line) {
    Fiber& fiber = fibers[threadIdx.x];
    fiber.state = state;
    fiber.line = line;
    if (!_setjmp(fiber.place)) _longjmp(scheduler, 1);
}

void live() {
    for (;;) {
        give_way(FINISHED, 0);
        kernel(arguments);
    }
}

void start(int thread) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = {stacks[thread], 0, STACK};
    makecontext(&context, live, 0);
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) setcontext(&context);
}

void resume(int thread) {
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) _longjmp(fibers[thread].place, 1);
}

bool together(const Fiber* first, int count) {
    return std::all_of(first, first + count, [&](auto& each) { return each.state == first->state && each.line == first->line; });
}

void arrange(int* numbers, int count, int order, std::minstd_rand& random) {
    std::iota(numbers, numbers + count, 0);
    if (order == DESCENDING) std::reverse(numbers, numbers + count);
    if (order == SHUFFLED) std::shuffle(numbers, numbers + count, random);
}

void run_block(int order, std::minstd_rand& random) {
    for (int i = 0; i < shared_count; ++i) memset((void*)shared[i].start, 0xff, shared[i].size);  // NaN
    for (unsigned thread = 0; thread < blockDim.x; ++thread) fibers[thread].shuffles = 0;
    int warps[MOST_THREADS / WARP], lanes[WARP];
    do {
        arrange(warps, blockDim.x / WARP, order, random);
        arrange(lanes, WARP, order, random);
        for (unsigned i = 0; i < blockDim.x / WARP; ++i) {
            const int first = warps[i] * WARP;
            do {
                for (int lane : lanes) resume(first + lane);
                if (!together(fibers + first, WARP)) fail("a warp's lanes wait at different places");
            } while (fibers[first].state == AT_SHUFFLE);
        }
        if (!together(fibers, blockDim.x)) fail("a block's threads wait at different barriers");
    } while (fibers[0].state == AT_BARRIER);
}

inline void access(uintptr_t address, size_t bytes) {
    if (address - (uintptr_t)stacks[threadIdx.x] < STACK) return;
    for (int i = 0; i < shared_count; ++i) {
        if (shared[i].holds(address, bytes)) return;
    }
    for (const Index* index : {&threadIdx, &blockIdx, &blockDim}) {
        if (address == (uintptr_t)index) return;
    }
    for (const Span& array : arrays) {
        if (array.holds(address, bytes)) return void(moved += bytes);
    }
    fail("an access is out of bounds");
}

}  // namespace

void barrier(int line) { give_way(AT_BARRIER, line); }

double shuffle(double value, int lane, int line) {
    const int thread = threadIdx.x, turn = fibers[thread].shuffles++ % 2;
    fibers[thread].offered[turn] = value;
    give_way(AT_SHUFFLE, line);
    return lane < 0 ? value : fibers[thread - thread % WARP + lane].offered[turn];
}

extern "C" {

// Returns the bytes that the threads loaded from and stored to the arrays, or -1 with the fault in `text`.
long long run(void (*call)(void**), void** values, Span* spans, int count, int blocks, int threads, int order, char* text) {
    kernel = call, arguments = values, message = text, moved = 0, blockDim.x = threads;
    arrays.assign(spans, spans + count);
    if (_setjmp(escape)) return -1;
    while (started < threads) start(started++);
    std::minstd_rand random;
    for (int block = 0; block < blocks; ++block) {
        blockIdx.x = order == DESCENDING ? blocks - 1 - block : block;
        run_block(order, random);
    }
    return moved;
}

// The kernel's static variables, with room between them, are its shared memory.
struct Global {
    uintptr_t start, size, others[6];
};
void __asan_register_globals(Global* globals, size_t count) {
    for (size_t i = 0; i < count; ++i) shared[shared_count++] = {globals[i].start, globals[i].size};
}
void __asan_unregister_globals(Global*, size_t) {}
void __asan_handle_no_return() {}

#define CHECK(bytes)                                                      \
    void __asan_load##bytes##_noabort(uintptr_t at) { access(at, bytes); } \
    void __asan_store##bytes##_noabort(uintptr_t at) { access(at, bytes); }
CHECK(1) CHECK(2) CHECK(4) CHECK(8) CHECK(16)
void __asan_loadN_noabort(uintptr_t at, size_t bytes) { access(at, bytes); }
void __asan_storeN_noabort(uintptr_t at, size_t bytes) { access(at, bytes); }
}
