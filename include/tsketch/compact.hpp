// Compact archives. Include <tsketch.hpp>.

#ifndef TSKETCH_COMPACT_HPP
#define TSKETCH_COMPACT_HPP

#include "options.hpp"

namespace tsketch {

/// An archive that gives `a` back within the relative error `tol`. The transform is `u` by default.
inline Bytes compress(const View &a, double tol, Options options = {}) {
    // Only this form of a tensor tells a matrix from one slice.
    const tsketch_ndtensor described = a.nd();
    const tsketch_tensor tensor = tsketch_nd(&described);
    return detail::taken(detail::compute<tsketch_bytes *>(options.tol(tol), tsketch_compress, &tensor));
}

/// Replaces a file atomically with these bytes.
inline void write_bytes(const std::filesystem::path &path, const Bytes &bytes) {
    check(tsketch_bytes_write(bytes.data(), bytes.size(), detail::c_path(path).c_str()));
}

inline Bytes read_bytes(const std::filesystem::path &path) {
    return detail::taken(detail::get<tsketch_bytes *>(tsketch_bytes_read, detail::c_path(path).c_str()));
}

/// A compact archive that has been opened and checked. Copies share it.
class Compact {
public:
    /// Refers to `data`, which must outlive the archive and not change.
    Compact(const void *data, std::size_t size, const Options &options = {})
        : handle_(detail::compute<tsketch_compact *>(options, tsketch_compact_open, data, size),
                  detail::Free{}) {}

    /// Keeps the bytes.
    explicit Compact(Bytes bytes, const Options &options = {})
        : Compact(bytes.data(), bytes.size(), options) {
        bytes_ = std::make_shared<const Bytes>(std::move(bytes));
    }

    const tsketch_compact *c() const noexcept { return handle_.get(); }
    tsketch_compact_info info() const {
        return detail::get<tsketch_compact_info>(tsketch_compact_describe, c());
    }

    Axes axes() const { return Axes(info().axes); }
    DType dtype() const { return DType{info().dtype}; }
    double rel_error() const { return info().rel_error; }
    bool lossless() const { return info().lossless != 0; }
    bool has_gaps() const { return info().gaps != TSKETCH_GAPS_NONE; }

    /// Writes the block at `offset`. `out` has the archive's element type, and `gaps` is of bool.
    void decompress_into(const MutableView &out, const OptionalOutput &gaps = std::nullopt,
                         const Indexes &offset = {}, const Options &options = {}) const {
        options.call([&](auto *c_options) {
            return tsketch_decompress(c(), detail::offset_of(out, offset).data(), c_options, out.c(),
                                      gaps.c());
        });
    }

    /// T must be the archive's element type.
    template <class T = double>
    Tensor<T> decompress(const Indexes &offset, const Axes &extents, const Options &options = {}) const {
        return detail::filled<T>(axes().block(extents),
                                 [&](auto out) { decompress_into(out, std::nullopt, offset, options); });
    }

    template <class T = double> Tensor<T> decompress(const Options &options = {}) const {
        return decompress<T>({}, axes(), options);
    }

private:
    // In this order, so that the handle is freed before the bytes that it refers to.
    std::shared_ptr<const Bytes> bytes_;
    std::shared_ptr<const tsketch_compact> handle_;
};

/// The tensor that was compressed. T must be its element type.
template <class T = double> Tensor<T> decompress(const Bytes &bytes, const Options &options = {}) {
    return Compact(bytes.data(), bytes.size(), options).decompress<T>(options);
}

}  // namespace tsketch

#endif
