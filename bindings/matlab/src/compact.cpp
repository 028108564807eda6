// The commands of compact archives.
#include "call.hpp"

namespace gateway {
namespace {

Results compress(Call &call) {
    Tensor a = call.tensor("A");
    call.optional_as("Tol");
    call.read_options("Tol, File, Transform, SliceAxes, Missing, Seed, Threads, Progress");
    call.arrange(a.axes);
    // Other languages are to get a matrix back as a matrix.
    if (a.axes.order() == 3 && a.axes.is_tube(2)) {
        a.axes.shape = fitted(a.axes.shape, 2);
    }
    const mxArray *file = call.option("File");
    const std::string path = file ? to_path(file) : "";
    tsketch_bytes *made = nullptr;
    const tsketch_status status = tsketch_compress(a, &call.options, &made);
    Bytes bytes(made, tsketch_bytes_free);
    call.finish(status);
    if (!file) {
        return {new_column(bytes.release())};
    }
    const void *data = nullptr;
    size_t size = 0;
    check(tsketch_bytes_view(made, &data, &size));
    check(tsketch_bytes_write(data, size, path.c_str()));
    return {};
}

// The bytes of a file, which `owner` keeps.
tsketch_tensor contents(const std::string &path, Bytes &owner) {
    tsketch_bytes *read = nullptr;
    check(tsketch_bytes_read(path.c_str(), &read));
    owner.reset(read);
    const void *data = nullptr;
    size_t size = 0;
    check(tsketch_bytes_view(read, &data, &size));
    return tsketch_column_major(data, TSKETCH_UINT8, size, 1, 1);
}

Results decompress(Call &call) {
    const mxArray *source = call.required("the archive");
    const Shape offset = to_offset(call.optional()), extents = to_shape("shape", call.optional());
    call.read_options("Threads, Progress");
    Bytes file(nullptr, tsketch_bytes_free);
    const tsketch_tensor bytes = is_text(source) ? contents(to_path(source), file) : to_bytes(source);

    const tsketch_options quiet = call.without_progress();
    tsketch_compact *opened = nullptr;
    check(tsketch_compact_open(bytes.data, bytes.shape[0], &quiet, &opened));
    const std::unique_ptr<tsketch_compact, decltype(&tsketch_compact_free)> owner(opened,
                                                                                  tsketch_compact_free);
    tsketch_compact_info info;
    check(tsketch_compact_describe(opened, &info));

    const Output b(Axes(info.axes).block(offset, extents), info.dtype);
    const bool with_gaps = call.outputs > 1 && info.gaps != TSKETCH_GAPS_NONE;
    const Output gaps = with_gaps ? Output(b.axes, TSKETCH_BOOL) : Output({0, 0}, TSKETCH_FLOAT64);
    const Shape first = fitted(offset, b.axes.order(), 0);
    call.finish(tsketch_decompress(opened, first.data(), &call.options, b, with_gaps ? gaps.get() : nullptr));
    return {b.array, gaps.array};
}

} // namespace

const Commands COMPACT_COMMANDS = {{"compress", compress}, {"decompress", decompress}};

} // namespace gateway
