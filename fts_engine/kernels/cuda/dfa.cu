// MF-DFA in two kernels: the variance of every segment at every scale, and the sums of the variances' powers.
// They are the twins of `dfa_variances` and `tally`. dfa.py plans and launches them.

constexpr int HIGHEST_ORDER = 7;
constexpr int TERMS = HIGHEST_ORDER + 1;
constexpr int TILE = 4096;  // values that a block keeps in shared memory
constexpr int MOMENTS_AT_ONCE = 8;

// The fields of a scale's plan. Doubles hold the whole numbers among them exactly.
enum {
    SCALE,        // values in a segment
    STEP,         // how far neighbouring segments lie apart
    GROUP,        // threads that share a segment
    PLACES,       // for segments, in each series
    FIRST_PLACE,  // where the scale's variances begin among those of a series
    FIRST_BLOCK,  // and its blocks
    OF_LEVEL,     // the limits of a flat segment: see `flat_limits`
    OF_POWER,
    WEIGHTS,  // of the recurrence of Gram's polynomials
    INVERSES = WEIGHTS + TERMS,
    PLAN_FIELDS = INVERSES + TERMS
};

// The fields of a tally: see moments.py.
enum { SEGMENTS, LIVE, TOP, BOTTOM, SUMS };

struct Run {
    long long start, length;
};

// The last of a series' unbroken runs to start at or before a position. Unused entries come last, with length 0.
__device__ inline Run run_at(long long position, const long long* starts, const long long* lengths, long long runs) {
    long long low = 0, high = runs;
    while (high - low > 1) {
        const long long middle = (low + high) / 2;
        if (lengths[middle] > 0 && starts[middle] <= position) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return {starts[low], lengths[low]};
}

// Time is divided into slots one step long. At most one segment of each direction starts in a slot, whatever the
// gaps, and it covers the slot's last position. This gives its start, or -1 if there is none.
__device__ inline long long segment_start(Run run, long long last, long long scale, long long step, bool backward) {
    if (run.length < scale) return -1;
    const long long first = run.start + (backward ? (run.length - scale) % step : 0);
    if (last < first) return -1;
    const long long start = last - (last - first) % step;
    return start + scale <= run.start + run.length ? start : -1;
}

// One thread's share of a segment.
struct Share {
    const double* data;  // the whole segment
    long long begin, end;
    double level;  // the segment's middle value. Any fit absorbs it, and without it the profile keeps its digits.

    // The first value only shifts the profile.
    __device__ double step(long long i) const { return i == 0 ? 0.0 : data[i] - level; }
};

// Calls visit(profile, basis) at each point of a share, where basis[k] is the orthonormal polynomial of degree k.
template <class Visit>
__device__ void walk(Share share, Sum before, const double* plan, int order, Visit visit) {
    const double centre = 0.5 * (plan[SCALE] - 1.0);
    double rise = before.low;
    for (long long i = share.begin; i < share.end; ++i) {
        rise += share.step(i);
        double basis[TERMS] = {plan[INVERSES]};
#pragma unroll
        for (int k = 1; k < TERMS; ++k) {
            if (k > order) break;
            const double earlier = k > 1 ? plan[WEIGHTS + k - 1] * basis[k - 2] : 0.0;
            basis[k] = ((i - centre) * basis[k - 1] - earlier) * plan[INVERSES + k];
        }
        visit(before.high + rise, basis);
    }
}

// sums[k] += factor * basis[k]. Loops over all terms unroll, which keeps these arrays in registers.
__device__ inline void add_multiple(double* sums, double factor, const double* basis, int order) {
#pragma unroll
    for (int k = 0; k < TERMS; ++k) {
        if (k <= order) sums[k] += factor * basis[k];
    }
}

__device__ inline void sum_terms(double* sums, int order, int group, Exchange& exchange) {
#pragma unroll
    for (int k = 0; k < TERMS; ++k) {
        if (k <= order) sums[k] = reduce(sums[k], group, Plus(), exchange);
    }
}

// A block takes neighbouring segments of one series at one scale, and a group of its threads takes each segment.
// Writes variances (series, order, place): -1 where there is no segment, and 0 for a flat one.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) segment_variances(
    const double* values, long long width,                                       // (series, width)
    const long long* run_starts, const long long* run_lengths, long long runs,  // (series, runs); none without gaps
    const double* plans, const int* scale_of_block, long long blocks, long long places,  // of one series
    int orders,  // bit k is set if order k is wanted
    int directions, double* variances
) {
    __shared__ double plan[PLAN_FIELDS], tile[TILE];
    __shared__ Exchange exchange;
    const long long series = blockIdx.x / blocks, block = blockIdx.x % blocks;
    if (threadIdx.x < PLAN_FIELDS) plan[threadIdx.x] = plans[scale_of_block[block] * PLAN_FIELDS + threadIdx.x];
    __syncthreads();
    const long long scale = plan[SCALE], step = plan[STEP];
    const int group = plan[GROUP], member = threadIdx.x % group, order = 31 - __clz(orders);
    const long long place = (block - (long long)plan[FIRST_BLOCK]) * (blockDim.x / group) + threadIdx.x / group;
    const bool leads = member == 0 && place < plan[PLACES];

    long long start = -1;
    if (leads) {
        const long long last = (place / directions + 1) * step - 1;
        const Run run = runs ? run_at(last, run_starts + series * runs, run_lengths + series * runs, runs) : Run{0, width};
        start = segment_start(run, last, scale, step, place % directions);
    }
    start = reduce(start, group, Greatest(), exchange);
    const bool exists = start >= 0;

    // Segments from both ends cover much the same stretch, and each is read three times: load it once if it fits.
    const long long first = reduce(exists ? start : width, blockDim.x, Least(), exchange);
    const long long stop = reduce(exists ? start + scale : 0, blockDim.x, Greatest(), exchange);
    const double* stretch = values + series * width + first;
    if (stop - first <= TILE) {
        for (int i = threadIdx.x; i < stop - first; i += blockDim.x) tile[i] = stretch[i];
        __syncthreads();
        stretch = tile;
    }

    Share share = {};
    if (exists) {
        const long long each = (scale + group - 1) / group | 1;  // odd, so that threads use different memory banks
        share = {stretch + (start - first), member * each, min(scale, (member + 1) * each)};
        share.level = share.data[scale / 2];
    }
    Sum rise = {0.0, 0.0};
    for (long long i = share.begin; i < share.end; ++i) rise = rise + Sum{share.step(i), 0.0};
    const Sum before = sum_before(rise, group, exchange);

    double fit[TERMS] = {};
    walk(share, before, plan, order, [&](double profile, const double* basis) {
        add_multiple(fit, profile, basis, order);
    });
    sum_terms(fit, order, group, exchange);

    // The residual itself is squared: subtracting sums of squares would cancel on smooth data.
    const bool several = __popc(orders) > 1;
    double unexplained = 0.0, missed[TERMS] = {};
    walk(share, before, plan, order, [&](double residual, const double* basis) {
#pragma unroll
        for (int k = 0; k < TERMS; ++k) {
            if (k <= order) residual -= fit[k] * basis[k];
        }
        unexplained += residual * residual;
        if (several) add_multiple(missed, residual, basis, order);  // lower orders need the fit's last digits too
    });
    unexplained = reduce(unexplained, group, Plus(), exchange);
    if (several) sum_terms(missed, order, group, exchange);
    if (!leads) return;

    double power = unexplained;
#pragma unroll
    for (int k = 0; k < TERMS; ++k) {
        fit[k] += missed[k];
        power += fit[k] * fit[k];
    }
    const double flat = plan[OF_LEVEL] * share.level * share.level + plan[OF_POWER] * power / scale;
    long long row = (series + 1) * __popc(orders);
#pragma unroll
    for (int k = HIGHEST_ORDER; k > 0; --k) {
        if (orders >> k & 1) {
            const double variance = unexplained / scale;
            variances[--row * places + (long long)plan[FIRST_PLACE] + place] =
                !exists ? -1.0 : variance <= flat ? 0.0 : variance;
        }
        unexplained += fit[k] * fit[k];
    }
}

// What a segment adds to the sum of one q. Powers are relative to the segment that dominates, so none can overflow.
__device__ inline double moment_term(double q, double log_variance, double top, double bottom, double near_zero) {
    if (q == 0.0) return 0.5 * log_variance;
    if (fabs(q) < near_zero) return expm1(0.5 * q * log_variance) / q;
    return exp(0.5 * q * (log_variance - (q > 0.0 ? top : bottom)));
}

// A block takes the variances of one series, order and scale. Writes tallies (series, order, scale, field).
extern "C" __global__ void __launch_bounds__(MOST_THREADS) tally_moments(
    const double* variances, long long places, const double* plans, int scales,
    const double* q, int moments, double near_zero,
    int plain,  // q is 1 or 2 alone, and the variances or their roots are summed as they are
    double* tallies
) {
    __shared__ Exchange exchange;
    __shared__ double some_q[MOMENTS_AT_ONCE];
    const double* plan = plans + blockIdx.x % scales * PLAN_FIELDS;
    const double* own = variances + blockIdx.x / scales * places + (long long)plan[FIRST_PLACE];
    const long long count = plan[PLACES];
    double* tally = tallies + (long long)blockIdx.x * (SUMS + moments);

    double segments = 0.0, live = 0.0, largest = 0.0, smallest = 1e308;
    for (long long i = threadIdx.x; i < count; i += blockDim.x) {
        const double variance = own[i];
        segments += variance >= 0.0;
        if (variance > 0.0) {
            live += 1.0;
            largest = fmax(largest, variance);
            smallest = fmin(smallest, variance);
        }
    }
    segments = reduce(segments, blockDim.x, Plus(), exchange);
    live = reduce(live, blockDim.x, Plus(), exchange);
    const double top = log(reduce(largest, blockDim.x, Greatest(), exchange));
    const double bottom = log(reduce(smallest, blockDim.x, Least(), exchange));
    if (threadIdx.x == 0) {
        tally[SEGMENTS] = segments;
        tally[LIVE] = live;
        tally[TOP] = live > 0.0 ? top : 0.0;
        tally[BOTTOM] = bottom;
    }

    for (int first = 0; first < moments; first += MOMENTS_AT_ONCE) {
        const int taken = min(MOMENTS_AT_ONCE, moments - first);
        if (threadIdx.x < taken) some_q[threadIdx.x] = q[first + threadIdx.x];
        __syncthreads();
        double sums[MOMENTS_AT_ONCE] = {};
        for (long long i = threadIdx.x; i < count; i += blockDim.x) {
            const double variance = own[i];
            if (variance <= 0.0) continue;
            if (plain) {
                sums[0] += some_q[0] == 2.0 ? variance : sqrt(variance);
                continue;
            }
            const double log_variance = log(variance);
#pragma unroll
            for (int k = 0; k < MOMENTS_AT_ONCE; ++k) {
                if (k < taken) sums[k] += moment_term(some_q[k], log_variance, top, bottom, near_zero);
            }
        }
        __syncthreads();
#pragma unroll
        for (int k = 0; k < MOMENTS_AT_ONCE; ++k) {
            if (k >= taken) break;
            const double sum = reduce(sums[k], blockDim.x, Plus(), exchange);
            if (threadIdx.x == 0) tally[SUMS + first + k] = sum;
        }
    }
}
