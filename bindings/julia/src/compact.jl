# Compact archives: compress and decompress.

# The header's TSKETCH_GAPS_MASKED: no value of the element type marks the gaps.
const GAPS_MASKED = 2

"The header's `tsketch_compact_info`."
struct CompactInfo
    axes::CAxes
    rel_error::Float64
    dtype::Int32
    lossless::Int32
    gaps::Int32
end

"""
    TSketch.compress(A, tol; transform = :u, slice_axes, missing, seed, threads, progress) -> Vector{UInt8}

A compact archive of rounded, entropy-coded factors, with ‖A - `decompress(data)`‖ ≤ `tol` ‖A‖. That error is a
root mean square, and bounds no single entry. Where factors do not pay, `A` is stored without loss.

The keywords are as in [`approximate`](@ref), but a transform's matrix must be a multiple of a unitary one.
[`TSketch.save`](@ref) writes the bytes, and [`TSketch.load`](@ref) opens them as an ordinary result.

# Examples
```julia
A = [round(UInt8, 120 + 100sin(i * j / 900 + t)) for i in 1:120, j in 1:90, t in 1:8]
B = TSketch.decompress(TSketch.compress(A, 0.02))
```
"""
function compress(
    A::AbstractArray,
    tol::Real;
    transform::Transform = nothing,
    slice_axes::SliceAxes = nothing,
    missing::Marker = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    # A matrix goes without a third extent, so that it comes back as a matrix.
    whole = Axes(Int[size(A)...], Axes("A", size(A), slice_axes).slice)
    a, missing = with_gaps("A", A, whole, missing)
    return new_bytes(:compress, a, Options((; tol, transform, missing, seed, threads, progress)))
end

"""
    TSketch.decompress([T], data, [indexes...]; threads, progress) -> Array

The array that [`TSketch.compress`](@ref) was given, within its `tol`, or the block of it at `indexes`, which
are as in [`reconstruct`](@ref). `data` is the archive, or the path of a file that holds it.

At the gaps stands the number that marked them. If none did, floating types get `NaN`, and integers `missing`.
With `T = Union{Missing, E}`, where `E` is the archive's element type, all gaps are `missing`.
"""
function decompress(
    T::Maybe{Type},
    data::Archive,
    spans::Span...;
    threads::Count = nothing,
    progress = nothing,
)
    bytes = data isa AbstractString ? read(data) : convert(Vector{UInt8}, data)
    # The open archive borrows the bytes.
    GC.@preserve bytes begin
        archive = create(:compact, :compact_open, bytes, Csize_t(length(bytes)), Options((; threads)))
        try
            about, options = ask(CompactInfo, :compact_describe, archive), Options((; threads, progress))
            own = about.gaps == GAPS_MASKED ? Union{Missing, ELTYPES[about.dtype]} : ELTYPES[about.dtype]
            return extract(something(T, own), Axes(about.axes), spans) do offset, block, gaps
                call(:decompress, archive, offset, options, block, gaps)
            end
        finally
            finalize(archive)
        end
    end
end

decompress(data::Archive, spans::Span...; keywords...) = decompress(nothing, data, spans...; keywords...)
