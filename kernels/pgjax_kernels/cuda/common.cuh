// Put in front of every source. Packed rows are as in packing.py: least significant word first.

constexpr long long TOP = 0x7fffffffffffffffLL;
constexpr int WORD_BITS = 63;
constexpr int END = -1;

__device__ inline long long thread_number() {
    return static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
}

__device__ inline long long thread_count() {
    return static_cast<long long>(gridDim.x) * blockDim.x;
}

// Returns -1, 0 or 1 as the left row is below, equal to or above the right one.
__device__ inline int compare_rows(const long long* left, const long long* right, int words) {
    for (int word = words - 1; word >= 0; --word) {
        if (left[word] != right[word]) return left[word] < right[word] ? -1 : 1;
    }
    return 0;
}

// Sums on a cycle may wrap around. They are never used, but signed overflow is undefined.
__device__ inline long long wrapping_add(long long left, long long right) {
    using Bits = unsigned long long;
    return static_cast<long long>(static_cast<Bits>(left) + static_cast<Bits>(right));
}
