// Compact archives through the C ABI.

#include "dense.h"

enum { M = 90, N = 70, P = 4 };

static tensor waves(void) {
    const tensor a = zeros(TSKETCH_FLOAT64, M, N, P);
    EACH (a) set(a, i, j, t, sin(i * j / 500.0 + t) + cos(i / 7.0 - j * t / 9.0));
    return a;
}

// Frees `bytes`.
static tensor decompressed(tsketch_bytes *bytes, tsketch_compact_info *info) {
    const tensor out = zeros(TSKETCH_FLOAT64, M, N, P);
    const void *data;
    size_t size;
    tsketch_compact *archive;
    OK(tsketch_bytes_view(bytes, &data, &size));
    BELOW(size, M * N * P / 4);
    OK(tsketch_compact_open(data, size, NULL, &archive));
    OK(tsketch_compact_describe(archive, info));
    OK(tsketch_decompress(archive, NULL, NULL, &out, NULL));
    tsketch_compact_free(archive);
    tsketch_bytes_free(bytes);
    return out;
}

TEST(an_archive_meets_its_tolerance_and_loads_as_a_result) {
    const tensor a = waves();
    const char *path = scratch_file();
    const void *data;
    size_t size;
    tsketch_bytes *bytes;
    tsketch_factors *factors;
    tsketch_compact_info info;
    OK(tsketch_compress(&a, OPTIONS("tol=0.01"), &bytes));
    OK(tsketch_bytes_view(bytes, &data, &size));
    OK(tsketch_bytes_write(data, size, path));
    tsketch_bytes_free(bytes);
    OK(tsketch_bytes_read(path, &bytes));
    const tensor near = decompressed(bytes, &info);
    BELOW(distance(near, a), 0.01);
    BELOW(fabs(distance(near, a) - info.rel_error), 1e-12);
    CHECK(info.axes.order == 3 && info.axes.shape[1] == N && !info.lossless &&
          info.gaps == TSKETCH_GAPS_NONE);
    OK(tsketch_factors_load(path, &factors));
    CHECK(info_of(factors).transform == TSKETCH_TRANSFORM_U);
    BELOW(distance(consumed(factors), near), 1e-12);
}

static int32_t read_block(tsketch_request *request, void *data) {
    request->block = *(const tensor *)data;
    for (int axis = 0; axis < 3; axis++) {
        request->block.data =
            (char *)request->block.data + request->offset[axis] * request->block.strides[axis];
        request->block.shape[axis] = request->shape[axis];
    }
    return 0;
}

static int32_t read_nothing(tsketch_request *request, void *data) {
    (void)request;
    return data != NULL;
}

TEST(a_callback_supplies_the_blocks) {
    tensor a = waves();
    const tsketch_axes axes = {3, {M, N, P}, {0, 1}};
    const int64_t block[] = {40, 30};
    const tsketch_options *options = OPTIONS("tol=0.01");
    tsketch_bytes *bytes;
    tsketch_compact_info info;
    OK(tsketch_compress_blocks(&axes, a.dtype, block, TSKETCH_UNSET, read_block, &a, NULL, options, &bytes));
    BELOW(distance(decompressed(bytes, &info), a), 0.01);
    REFUSED(tsketch_compress_blocks(&axes, TSKETCH_INT8, block, -1, read_block, &a, NULL, options, &bytes),
            TYPE, "float64");
    REFUSED(tsketch_compress_blocks(&axes, a.dtype, block, -1, read_nothing, &a, NULL, options, &bytes),
            CANCELLED, "reads blocks");
    REFUSED(tsketch_compress_blocks(&axes, a.dtype, block, -1, read_nothing, NULL, NULL, options, &bytes),
            VALUE, "the block");
    REFUSED(tsketch_compress_blocks(&axes, a.dtype, block, -1, NULL, NULL, NULL, options, &bytes), VALUE,
            "read is a null");
}

TEST(bad_arguments_of_compact_archives_are_refused) {
    const tensor a = waves(), narrow = zeros(TSKETCH_FLOAT32, M, N, P);
    const int64_t offset[] = {1, 0, 0};
    const void *data;
    size_t size;
    tsketch_bytes *bytes;
    tsketch_compact *archive;
    REFUSED(tsketch_compress(&a, NULL, &bytes), VALUE, "tol is not given");
    REFUSED(tsketch_compress(&a, OPTIONS("rank=3"), &bytes), VALUE, "rank is not an option of compress");
    OK(tsketch_compress(&a, OPTIONS("tol=0.1"), &bytes));
    OK(tsketch_bytes_view(bytes, &data, &size));
    REFUSED(tsketch_compact_open(data, size - 1, NULL, &archive), FORMAT, "truncated");
    OK(tsketch_compact_open(data, size, NULL, &archive));
    REFUSED(tsketch_decompress(archive, NULL, NULL, &narrow, NULL), TYPE, "must have float64");
    REFUSED(tsketch_decompress(archive, NULL, NULL, &a, &narrow), TYPE, "must have bool");
    REFUSED(tsketch_decompress(archive, offset, NULL, &a, NULL), VALUE, "does not fit");
    tsketch_compact_free(archive);
    tsketch_bytes_free(bytes);
}
