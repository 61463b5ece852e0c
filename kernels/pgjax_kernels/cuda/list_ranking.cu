// The Euler tour of a strategy forest, and the sums of its sublists: see valuation.py and
// list_ranking.py. Vertex v is node v + 1; element 2i enters node i and 2i + 1 leaves it.

// `first_child` must start at END. Siblings may come in any order.
__global__ void link_children(int vertices, const int* strategy, int* first_child, int* sibling) {
    const long long vertex = thread_number();
    if (vertex >= vertices) return;
    const int node = static_cast<int>(vertex) + 1;
    sibling[node] = atomicExch(&first_child[strategy[vertex] + 1], node);
}

__global__ void close_tour(
    int nodes, const int* strategy, const int* first_child, const int* sibling, int* tour
) {
    if (thread_number() >= nodes) return;
    const int node = static_cast<int>(thread_number());
    tour[2 * node] = first_child[node] == END ? 2 * node + 1 : 2 * first_child[node];
    if (node == 0) {
        tour[1] = END;
    } else {
        const int parent = strategy[node - 1] + 1;
        tour[2 * node + 1] = sibling[node] == END ? 2 * parent + 1 : 2 * sibling[node];
    }
}

// A thread walks from its splitter to the next. `total` must start at zero, `sublist` at END.
__global__ void sum_sublists(
    int sublists, int stride, int words, const int* successor, const long long* weight,
    int* following, long long* total, int* sublist, long long* before
) {
    const long long number = thread_number();
    if (number >= sublists) return;
    long long* sum = total + number * words;
    long long place = number * stride;
    do {
        sublist[place] = static_cast<int>(number);
        for (int word = 0; word < words; ++word) {
            before[place * words + word] = sum[word];
            sum[word] = wrapping_add(sum[word], weight[place * words + word]);
        }
        place = successor[place];
    } while (place != END && place % stride != 0);
    following[number] = place == END ? END : static_cast<int>(place / stride);
}
