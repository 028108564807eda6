// The commands of the classes Sketch and Passes. An object holds a number, never an address.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>
#include <utility>

#include "factors.hpp"

namespace gateway {
namespace {

struct Sketch {
    using Raw = tsketch_sketch;
    static constexpr const char *NAME = "tsketch.Sketch";
    static constexpr const char *OPTIONS =
        "Rank, Class, Complex, Transform, SliceAxes, Operator, Pilot, Safeguard, CoreSize, Oversample, Seed, "
        "Threads";
    static constexpr const char *ADD_OPTIONS = "Threads";
    static constexpr bool MAY_BE_OPEN = true;
    static constexpr auto create = tsketch_sketch_new_nd;
    static constexpr auto free = tsketch_sketch_free;
    static constexpr auto state = tsketch_sketch_state;
    static constexpr auto signature = tsketch_sketch_signature;
    static constexpr auto result = tsketch_sketch_finalize;
    static constexpr auto to_bytes = tsketch_sketch_to_bytes;
    static constexpr auto from_bytes = tsketch_sketch_from_bytes;

    static Axes axes(const Raw *sketch, int64_t *open_axis = nullptr) {
        tsketch_axes raw;
        check(tsketch_sketch_axes(sketch, &raw, open_axis));
        return Axes(raw);
    }

    static size_t order(const Raw *sketch, const Call &) { return axes(sketch).order(); }

    static tsketch_status add(Raw *sketch, const Tensor &block, const Shape &offset, const Call &call) {
        return tsketch_sketch_add(sketch, block, offset.data(), &call.options);
    }
};

struct Passes {
    using Raw = tsketch_passes;
    static constexpr const char *NAME = "tsketch.Passes";
    static constexpr const char *OPTIONS = "Rank, Tol, Class, Complex, Transform, SliceAxes, Operator, "
                                           "Pilot, Oversample, PowerIters, Missing, Seed, "
                                           "Threads";
    static constexpr const char *ADD_OPTIONS = "Missing, Threads";
    static constexpr bool MAY_BE_OPEN = false;
    static constexpr auto create = tsketch_passes_new_nd;
    static constexpr auto free = tsketch_passes_free;
    static constexpr auto signature = tsketch_passes_signature;
    static constexpr auto result = tsketch_passes_finish;
    static constexpr auto to_bytes = tsketch_passes_to_bytes;
    static constexpr auto from_bytes = tsketch_passes_from_bytes;

    // The library does not tell it, so that of a copy from bytes is not known.
    static size_t order(const Raw *, const Call &call) { return call.order; }

    static tsketch_status add(Raw *passes, const Tensor &block, const Shape &offset, const Call &call) {
        const mxArray *mask = call.option("Missing");
        return mask ? tsketch_passes_add_masked(passes, block, to_mask("Missing", mask, block.axes.order()),
                                                offset.data(), &call.options)
                    : tsketch_passes_add(passes, block, offset.data(), &call.options);
    }

    static tsketch_status state(Raw *passes, void **data, int64_t *count, tsketch_dtype *dtype) {
        double *numbers = nullptr;
        const tsketch_status status = tsketch_passes_state(passes, &numbers, count);
        *data = numbers;
        *dtype = TSKETCH_FLOAT64;
        return status;
    }
};

// A command shares the ownership, so a progress callback may delete the very object that is at work.
struct Entry {
    std::shared_ptr<void> raw;
    const char *kind;
    int64_t threads;
    size_t order;
    bool all_fields;
};

std::map<uint64_t, Entry> entries;
// No number is used twice. Starting from the clock keeps apart those of different processes, too.
uint64_t next_id = std::chrono::system_clock::now().time_since_epoch().count();

uint64_t to_id(const mxArray *handle) {
    const bool fits = mxIsUint64(handle) && !mxIsComplex(handle) && mxGetNumberOfElements(handle) == 1;
    return fits ? *static_cast<const uint64_t *>(mxGetData(handle)) : 0;
}

template <typename Kind, typename Make> Results enrol(const Call &call, Make make) {
    typename Kind::Raw *raw = nullptr;
    const tsketch_status status = make(&raw);
    const std::shared_ptr<typename Kind::Raw> owner(raw, Kind::free);
    call.finish(status);
    mxArray *handle = new_column(&++next_id, 1, TSKETCH_UINT64);
    entries[to_id(handle)] = {owner, Kind::NAME, call.options.threads, Kind::order(raw, call),
                              call.all_fields};
    return {handle};
}

// Takes the next argument as a handle. The Threads of the constructor become the default of this call.
template <typename Kind> std::shared_ptr<typename Kind::Raw> take(Call &call) {
    const auto found = entries.find(to_id(call.required("the object")));
    if (found == entries.end() || std::strcmp(found->second.kind, Kind::NAME) != 0) {
        throw Failure{"handle", std::string("this is no live ") + Kind::NAME +
                                    "; it was deleted, never set up, or made in another process"};
    }
    call.options.threads = found->second.threads;
    call.order = found->second.order;
    call.all_fields = found->second.all_fields;
    return std::static_pointer_cast<typename Kind::Raw>(found->second.raw);
}

template <typename Kind> auto take_last(Call &call, const char *accepted = "") {
    auto object = take<Kind>(call);
    call.read_options(accepted);
    return object;
}

Results release(Call &call) {
    entries.erase(to_id(call.required("the object")));
    return {};
}

void check_open(const Axes &axes) {
    bool found = false;
    for (size_t axis = 0; axis < axes.order(); ++axis) {
        if (axes.shape[axis] == TSKETCH_UNSET && (std::exchange(found, true) || !axes.is_tube(axis))) {
            throw Failure{"value", "shape(" + std::to_string(axis + 1) +
                                       ") is Inf, but only one dimension can grow, and not one of a slice"};
        }
    }
}

template <typename Kind> Results create(Call &call) {
    Axes axes(to_shape("shape", call.required("shape"), Kind::MAY_BE_OPEN));
    call.optional_as("Rank");
    call.read_options(Kind::OPTIONS);
    call.arrange(axes);
    check_open(axes);
    const tsketch_axes raw = axes.raw();
    const tsketch_dtype dtype = call.data_dtype();
    return enrol<Kind>(call, [&](auto out) { return Kind::create(&raw, dtype, &call.options, out); });
}

template <typename Kind> Results add(Call &call) {
    const auto object = take<Kind>(call);
    Tensor block = call.tensor("block");
    Shape offset = to_offset(call.required("offset"));
    call.read_options(Kind::ADD_OPTIONS);
    // Both get one length, so that the library reads the whole offset, and refuses one that is too long.
    offset = fitted(offset, call.order ? call.order : offset.size(), 0);
    block.axes.shape = fitted(block.axes.shape, std::max<size_t>(offset.size(), 3));
    offset.resize(block.axes.order());
    call.finish(Kind::add(object.get(), block, offset, call));
    return {};
}

template <typename Kind> Results result(Call &call) {
    const auto object = take_last<Kind>(call, "Threads, Progress");
    const auto make = [&](auto out) { return Kind::result(object.get(), &call.options, out); };
    return {Factors(call, make).to_struct()};
}

template <typename Kind> Results signature(Call &call) {
    const char *text = nullptr;
    check(Kind::signature(take_last<Kind>(call).get(), &text));
    return {mxCreateString(text)};
}

template <typename Kind> tsketch_tensor state_of(typename Kind::Raw *object) {
    void *data = nullptr;
    int64_t count = 0;
    tsketch_dtype dtype = 0;
    check(Kind::state(object, &data, &count, &dtype));
    return tsketch_column_major(data, dtype, count, 1, 1);
}

template <typename Kind> Results state(Call &call) {
    const auto object = take_last<Kind>(call);
    const tsketch_tensor state = state_of<Kind>(object.get());
    return {new_column(state.data, state.shape[0], state.dtype)};
}

template <typename Real> void copy_finite(const tsketch_tensor &source, const tsketch_tensor &target) {
    const Real *first = static_cast<const Real *>(source.data), *end = first + source.shape[0];
    const Real *bad = std::find_if(first, end, [](Real value) { return !std::isfinite(value); });
    if (bad != end) {
        throw Failure{"value", "state(" + std::to_string(bad - first + 1) + ") is not finite"};
    }
    std::copy(first, end, static_cast<Real *>(target.data));
}

template <typename Kind> Results set_state(Call &call) {
    const auto object = take<Kind>(call);
    const mxArray *given = call.required("state");
    call.read_options();
    const tsketch_tensor source = to_matrix("state", given), target = state_of<Kind>(object.get());
    if (source.dtype != target.dtype || !std::equal(source.shape, source.shape + 3, target.shape)) {
        const std::string length = std::to_string(target.shape[0]);
        wrong_type("state", given, "a " + length + " x 1 " + class_name(target.dtype));
    }
    (target.dtype == TSKETCH_FLOAT32 ? copy_finite<float> : copy_finite<double>)(source, target);
    return {};
}

template <typename Kind> Results pack(Call &call) {
    tsketch_bytes *bytes = nullptr;
    check(Kind::to_bytes(take_last<Kind>(call).get(), &bytes));
    return {new_column(bytes)};
}

template <typename Kind> Results unpack(Call &call) {
    const tsketch_tensor bytes = to_bytes(call.required("bytes"));
    call.read_options();
    return enrol<Kind>(call, [&](auto out) { return Kind::from_bytes(bytes.data, bytes.shape[0], out); });
}

Results sketch_info(Call &call) {
    const auto sketch = take_last<Sketch>(call);
    const Axes axes = Sketch::axes(sketch.get());
    int32_t open = 0;
    int64_t rank = 0;
    tsketch_dtype dtype = 0;
    check(tsketch_sketch_info(sketch.get(), nullptr, &open, &rank, &dtype));
    return {new_struct({
        {"shape", new_row(axes.shape)},
        {"sliceAxes", new_dimensions({axes.slice[0], axes.slice[1]})},
        {"open", mxCreateLogicalScalar(open != 0)},
        {"rank", new_row({rank})},
        {"sourceClass", mxCreateString(class_name(dtype))},
        {"sourceComplex", mxCreateLogicalScalar(is_complex(dtype))},
    })};
}

Results add_entries(Call &call) {
    const auto sketch = take<Sketch>(call);
    const mxArray *subscripts = call.required("subs"), *given = call.required("values");
    call.read_options("Threads");
    int64_t open_axis = 0;
    const Axes axes = Sketch::axes(sketch.get(), &open_axis);
    const Shape size = size_of(subscripts);
    // Subscripts may be left out only where they can be nothing but 1.
    const int64_t least = std::max<int64_t>(fitted(axes.shape, 2).size(), open_axis + 1),
                  order = axes.order();
    if (size.size() > 2 || (size[0] > 0 && (size[1] < least || size[1] > order))) {
        wrong_type("subs", subscripts,
                   "a matrix with a row of " + std::to_string(order) + " subscripts for each value");
    }
    const Shape indexes = to_indexes("subs", subscripts, order);
    tsketch_tensor values = to_column("values", given);
    if (values.shape[0] == 1) {
        values.shape[0] = size[0];
        values.strides[0] = 0;
    } else if (values.shape[0] != size[0]) {
        wrong_type("values", given,
                   "one number, or one for each of the " + std::to_string(size[0]) + " rows of subs");
    }
    call.finish(tsketch_sketch_add_entries(sketch.get(), indexes.data(), &values, &call.options));
    return {};
}

Results scale(Call &call) {
    const auto sketch = take<Sketch>(call);
    const double factor = to_number("the factor", call.required("the factor"));
    call.read_options();
    check(tsketch_sketch_scale(sketch.get(), factor));
    return {};
}

Results merge(Call &call) {
    const auto sketch = take<Sketch>(call), other = take_last<Sketch>(call);
    check(tsketch_sketch_merge(sketch.get(), other.get()));
    return {};
}

Results save(Call &call) {
    const auto sketch = take<Sketch>(call);
    const std::string path = to_path(call.required("the file name"));
    call.read_options();
    check(tsketch_sketch_save(sketch.get(), path.c_str()));
    return {};
}

Results load(Call &call) {
    const std::string path = to_path(call.required("the file name"));
    call.read_options();
    return enrol<Sketch>(call, [&](auto out) { return tsketch_sketch_load(path.c_str(), out); });
}

Results passes_info(Call &call) {
    int32_t done = 0;
    int64_t completed = 0;
    check(tsketch_passes_info(take_last<Passes>(call).get(), &done, &completed));
    return {new_struct({{"done", mxCreateLogicalScalar(done != 0)}, {"completed", new_row({completed})}})};
}

Results advance(Call &call) {
    const auto passes = take_last<Passes>(call, "Threads");
    call.finish(tsketch_passes_advance(passes.get(), &call.options));
    return {};
}

Results check_signatures(Call &call) {
    const std::string ours = to_text("the first signature", call.required("the first signature"));
    const std::string theirs = to_text("the second signature", call.required("the second signature"));
    call.read_options();
    check(tsketch_check_signatures(ours.c_str(), theirs.c_str()));
    return {};
}

template <typename Kind> Commands with_shared(const std::string &prefix, Commands commands) {
    commands.insert({
        {prefix + "create", create<Kind>},
        {prefix + "add", add<Kind>},
        {prefix + "result", result<Kind>},
        {prefix + "signature", signature<Kind>},
        {prefix + "state", state<Kind>},
        {prefix + "setState", set_state<Kind>},
        {prefix + "toBytes", pack<Kind>},
        {prefix + "fromBytes", unpack<Kind>},
    });
    return commands;
}

const Commands OTHERS = {
    {"release", release},         {"checkSignatures", check_signatures},
    {"sketch.info", sketch_info}, {"passes.info", passes_info},
    {"sketch.scale", scale},      {"passes.advance", advance},
    {"sketch.merge", merge},      {"sketch.save", save},
    {"sketch.load", load},        {"sketch.addEntries", add_entries},
};

} // namespace

const Commands STREAM_COMMANDS = with_shared<Sketch>("sketch.", with_shared<Passes>("passes.", OTHERS));

} // namespace gateway
