// Scatters and segment reductions. CuPy's own `ufunc.at` and `reduceat` lack some of these types.

struct Add {
    template <class T> __device__ static T of(T left, T right) { return left + right; }
    __device__ static void into(int* place, int value) { atomicAdd(place, value); }
    __device__ static void into(long long* place, long long value) {
        using Bits = unsigned long long;  // The only 64-bit integer that atomicAdd takes.
        atomicAdd(reinterpret_cast<Bits*>(place), static_cast<Bits>(value));
    }
};

struct Min {
    template <class T> __device__ static T of(T left, T right) { return left < right ? left : right; }
    template <class T> __device__ static void into(T* place, T value) { atomicMin(place, value); }
};

struct Max {
    template <class T> __device__ static T of(T left, T right) { return left > right ? left : right; }
    template <class T> __device__ static void into(T* place, T value) { atomicMax(place, value); }
};

template <class T, class Combine>
__global__ void scatter(int count, const int* index, const T* values, const bool* mask, T* target) {
    const long long lane = thread_number();
    if (lane < count && mask[lane]) Combine::into(&target[index[lane]], values[lane]);
}

// A thread takes `stride` entries, whatever rows they are in, so a long row is shared out.
// `result` must start at the neutral value.
template <class T, class Combine>
__global__ void reduce_rows(int count, int stride, const int* row, const T* values, T* result) {
    const long long first = thread_number() * stride;
    const long long last = first + stride < count ? first + stride : count;
    for (long long entry = first; entry < last;) {
        const int current = row[entry];
        T total = values[entry];
        while (++entry < last && row[entry] == current) total = Combine::of(total, values[entry]);
        Combine::into(&result[current], total);
    }
}
