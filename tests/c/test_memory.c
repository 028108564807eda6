// The memory that a call will need.

#include "dense.h"

TEST(the_memory_of_a_sketch_covers_its_state_and_is_far_below_that_of_the_tensor) {
    const tsketch_axes axes = {4, {6, 3000, 2000, 3}, {1, 2}};
    int64_t whole, passes, one_pass, count;
    OK(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "memory", OPTIONS("rank=5"), &whole));
    OK(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "passes", OPTIONS("rank=5"), &passes));
    OK(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "sketch", OPTIONS("rank=5"), &one_pass));
    tsketch_sketch *sketch;
    tsketch_dtype dtype;
    void *state;
    OK(tsketch_sketch_new_nd(&axes, TSKETCH_FLOAT64, OPTIONS("rank=5"), &sketch));
    OK(tsketch_sketch_state(sketch, &state, &count, &dtype));
    tsketch_sketch_free(sketch);
    CHECK(8 * count <= one_pass && one_pass < whole / 4 && 8 * (3000 + 2000) * 5 * 18 < passes &&
          passes < whole / 4);
}

TEST(a_bad_question_about_memory_is_refused) {
    tsketch_axes axes = {3, {30, 20, 4}, {0, 1}};
    const tsketch_options *options = OPTIONS("rank=5");
    int64_t bytes;
    REFUSED(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "disk", options, &bytes), VALUE, "disk");
    REFUSED(tsketch_memory_needed(&axes, 99, "memory", options, &bytes), VALUE, "99");
    REFUSED(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "memory", NULL, &bytes), VALUE,
            "neither rank nor tol");
    axes.shape[1] = -2;
    REFUSED(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "passes", options, &bytes), VALUE, "negative");
    axes.shape[0] = axes.shape[1] = INT64_MAX;
    REFUSED(tsketch_memory_needed(&axes, TSKETCH_FLOAT64, "sketch", options, &bytes), VALUE,
            "9223372036854775807");
}
