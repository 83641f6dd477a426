// The counter stream in one kernel: the twin of `philox_rows`, which defines it.

// The middle of one of 2^52 equal cells of (0, 1).
__device__ inline double uniform(unsigned high, unsigned low) {
    return (((unsigned long long)high << 20 | low >> 12) + 0.5) * 0x1p-52;
}

// A thread takes one counter, and writes two neighbouring numbers of (rows, count).
extern "C" __global__ void __launch_bounds__(MOST_THREADS) philox_rows(
    unsigned key_0, unsigned key_1,
    const long long* keys, long long rows,  // (rows, 2): the series and the stream
    long long count, int normal, double* numbers
) {
    const long long pairs = (count + 1) / 2, thread = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    const long long row = thread / pairs, pair = thread % pairs;
    if (row >= rows) return;

    const long long series = keys[2 * row];
    unsigned a = pair, b = keys[2 * row + 1], c = series, d = series >> 32;
#pragma unroll
    for (int turn = 0; turn < 10; ++turn) {
        const unsigned long long of_a = 0xD2511F53ull * a, of_c = 0xCD9E8D57ull * c;
        a = of_c >> 32 ^ b ^ key_0;
        b = of_c;
        c = of_a >> 32 ^ d ^ key_1;
        d = of_a;
        key_0 += 0x9E3779B9u;
        key_1 += 0xBB67AE85u;
    }

    double u = uniform(a, b), v = uniform(c, d);
    if (normal) {
        const double radius = sqrt(-2.0 * log(u));
        u = radius * cospi(2.0 * v);
        v = radius * sinpi(2.0 * v);
    }
    numbers[row * count + 2 * pair] = u;
    if (2 * pair + 1 < count) numbers[row * count + 2 * pair + 1] = v;
}
