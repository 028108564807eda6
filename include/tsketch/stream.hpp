// Tensors that arrive in blocks: in one pass, or in several. Include <tsketch.hpp>.

#ifndef TSKETCH_STREAM_HPP
#define TSKETCH_STREAM_HPP

#include "factors.hpp"

namespace tsketch {

/// As the extent of one tube axis of a sketch: it grows by the slices that arrive.
inline constexpr std::int64_t open_ended = TSKETCH_UNSET;

/// All that depends on the data, as `count` writable numbers of float64 or float32.
///
/// Summing the states of objects with equal signatures and shapes merges them. The buffer is valid until
/// the next call that changes its owner.
struct State {
    void *data;
    std::int64_t count;
    DType dtype;
};

/// Throws unless two signatures are equal, and names the first setting in which they differ.
inline void check_signatures(const std::string &ours, const std::string &theirs) {
    check(tsketch_check_signatures(detail::c_text(ours, "ours"), detail::c_text(theirs, "theirs")));
}

/// How a tensor reaches the library: whole in `approximate`, or in blocks.
enum class Route { memory, passes, sketch };

/// The most bytes that approximating such a tensor is expected to take, its result included and its input
/// not.
inline std::int64_t memory_needed(const Axes &axes, const Options &options, DType dtype = DType::float64,
                                  Route route = Route::memory) {
    const char *name = route == Route::memory ? "memory" : route == Route::passes ? "passes" : "sketch";
    return detail::compute<std::int64_t>(options, tsketch_memory_needed, axes.c(),
                                         static_cast<tsketch_dtype>(dtype), name);
}

namespace detail {

/// Owns a handle. A method that is given no options uses the `threads` that the object was made with.
template <class Handle> class Stream {
public:
    /// Takes over a handle of the C ABI.
    explicit Stream(Handle *handle) : handle_(handle) {}

    Handle *c() noexcept { return handle_.get(); }
    const Handle *c() const noexcept { return handle_.get(); }

protected:
    template <class Function>
    Stream(Function make, const Axes &axes, DType dtype, const Options &options)
        : Stream(compute<Handle *>(options, make, axes.c(), static_cast<tsketch_dtype>(dtype))) {
        if (options.c()->threads != TSKETCH_UNSET) defaults_.threads(options.c()->threads);
    }

    const Options &chosen(const std::optional<Options> &options) const {
        return options ? *options : defaults_;
    }

private:
    Owned<Handle> handle_;
    Options defaults_;
};

}  // namespace detail

/// The paper's one-pass sketch. Blocks may arrive in any order, and updates to an element add up.
class Sketch : public detail::Stream<tsketch_sketch> {
public:
    using Stream::Stream;

    /// The sketch of a zero tensor. `dtype` decides the precision, and whether the tensor is complex.
    Sketch(const Axes &axes, const Options &options, DType dtype = DType::float64)
        : Stream(tsketch_sketch_new_nd, axes, dtype, options) {}

    static Sketch load(const std::filesystem::path &path) {
        return Sketch(detail::get<tsketch_sketch *>(tsketch_sketch_load, detail::c_path(path).c_str()));
    }

    static Sketch from_bytes(const void *data, std::size_t size) {
        return Sketch(detail::get<tsketch_sketch *>(tsketch_sketch_from_bytes, data, size));
    }
    static Sketch from_bytes(const Bytes &bytes) { return from_bytes(bytes.data(), bytes.size()); }

    /// With the slices so far, if an axis is open.
    Axes axes() const {
        tsketch_axes found{};
        check(tsketch_sketch_axes(c(), &found, nullptr));
        return Axes(found);
    }
    Shape shape() const { return axes().shape(); }

    std::optional<std::int64_t> open_axis() const {
        const auto axis = detail::get<std::int64_t>(tsketch_sketch_axes, c(), nullptr);
        return axis == TSKETCH_UNSET ? std::nullopt : std::optional(axis);
    }
    bool is_open() const { return open_axis().has_value(); }
    std::int64_t rank() const { return info().rank; }
    DType dtype() const { return DType{info().dtype}; }

    /// Adds `block` to the tensor at `offset`. A block that is refused changes nothing.
    void add(const View &block, const Indexes &offset = {}, const std::optional<Options> &options = {}) {
        check(
            tsketch_sketch_add(c(), block.c(), detail::offset_of(block, offset).data(), chosen(options).c()));
    }

    /// Adds N entries of a sparse tensor. Repeats add up, and an entry that is refused changes nothing.
    ///
    /// `values` is a container, or a view of N x 1. `indices` is a container of `std::int64_t`, or a pointer,
    /// with an index for each axis of one entry after another.
    template <class Indices = std::vector<std::int64_t>, class Values = std::vector<double>>
    void add_entries(const Indices &indices, const Values &values,
                     const std::optional<Options> &options = {}) {
        const View column = [&]() -> View {
            if constexpr (std::is_convertible_v<const Values &, View>) return values;
            else return row_major(values, {static_cast<std::int64_t>(std::size(values)), 1});
        }();
        const Axes table{column.shape()[0], static_cast<std::int64_t>(axes().order())};
        check(tsketch_sketch_add_entries(c(), detail::elements(indices, table), column.c(),
                                         chosen(options).c()));
    }

    /// Multiplies the tensor so far by `factor`, for instance to forget old data.
    void scale(double factor) { check(tsketch_sketch_scale(c(), factor)); }

    /// Adds the tensor of `other`, which must have the same shape, options, seed and pilot.
    void merge(const Sketch &other) { check(tsketch_sketch_merge(c(), other.c())); }

    /// The approximation of the tensor so far. The sketch can go on taking blocks.
    Factors finalize(const std::optional<Options> &options = {}) const {
        return Factors(detail::compute<tsketch_factors *>(chosen(options), tsketch_sketch_finalize, c()));
    }

    State state() {
        State out{};
        out.dtype = DType{detail::get<tsketch_dtype>(tsketch_sketch_state, c(), &out.data, &out.count)};
        return out;
    }

    std::string signature() const { return detail::get<const char *>(tsketch_sketch_signature, c()); }

    /// Writes the sketch with its operators, so that it can be resumed. The file is replaced atomically.
    void save(const std::filesystem::path &path) const {
        check(tsketch_sketch_save(c(), detail::c_path(path).c_str()));
    }
    Bytes to_bytes() const { return detail::to_bytes(tsketch_sketch_to_bytes, c()); }

private:
    struct Info {
        std::int64_t rank;
        tsketch_dtype dtype;
    };

    Info info() const {
        Info out{};
        check(tsketch_sketch_info(c(), nullptr, nullptr, &out.rank, &out.dtype));
        return out;
    }
};

/// `auto` on data that can be read again: until done, add every block and advance; then finish.
class Passes : public detail::Stream<tsketch_passes> {
public:
    using Stream::Stream;

    Passes(const Axes &axes, const Options &options, DType dtype = DType::float64)
        : Stream(tsketch_passes_new_nd, axes, dtype, options) {}

    /// A copy of a pass with a state of zeros. It takes blocks, and its state is summed into the original.
    static Passes from_bytes(const void *data, std::size_t size) {
        return Passes(detail::get<tsketch_passes *>(tsketch_passes_from_bytes, data, size));
    }
    static Passes from_bytes(const Bytes &bytes) { return from_bytes(bytes.data(), bytes.size()); }

    bool done() const {
        std::int32_t flag = 0;
        check(tsketch_passes_info(c(), &flag, nullptr));
        return flag != 0;
    }

    std::int64_t completed() const { return detail::get<std::int64_t>(tsketch_passes_info, c(), nullptr); }

    /// Adds a block of whole tubes. In each pass every tube must be added exactly once, in any order.
    void add(const View &block, const Indexes &offset = {}, const std::optional<Options> &options = {}) {
        check(
            tsketch_passes_add(c(), block.c(), detail::offset_of(block, offset).data(), chosen(options).c()));
    }

    /// `add` for a block with a mask of its own gaps. The passes must have a value as `missing`, such as NaN.
    void add_masked(const View &block, const View &mask, const Indexes &offset = {},
                    const std::optional<Options> &options = {}) {
        check(tsketch_passes_add_masked(c(), block.c(), mask.c(), detail::offset_of(block, offset).data(),
                                        chosen(options).c()));
    }

    /// Ends a pass, and plans the next one if one is needed.
    void advance(const std::optional<Options> &options = {}) {
        check(tsketch_passes_advance(c(), chosen(options).c()));
    }

    /// The result, once all passes are done. It can be taken once.
    Factors finish(const std::optional<Options> &options = {}) {
        return Factors(detail::compute<tsketch_factors *>(chosen(options), tsketch_passes_finish, c()));
    }

    State state() {
        double *data = nullptr;
        const auto count = detail::get<std::int64_t>(tsketch_passes_state, c(), &data);
        return {data, count, DType::float64};
    }

    std::string signature() const { return detail::get<const char *>(tsketch_passes_signature, c()); }

    /// What another process needs to add blocks to the current pass. It is a message, not a format to keep.
    Bytes to_bytes() const { return detail::to_bytes(tsketch_passes_to_bytes, c()); }
};

}  // namespace tsketch

#endif
