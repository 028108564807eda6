# The result, and what it tells about itself.

# In the order of their numbers in the header.
const TRANSFORMS = (:dct, :dft, :u, :matrix)

"The header's `tsketch_info`."
struct Info
    shape::NTuple{3, Int64}
    max_rank::Int64
    stored::Int64
    rel_error::Float64
    norm::Float64
    estimated::Int32
    transform::Int32
    source_dtype::Int32
    dtype::Int32
    factor_dtype::Int32
    matrix_dtype::Int32
end

"""
    Factors

An approximation Â of a tensor A: its transformed slice i is `Q * C * P'`, with orthonormal `Q` and `P`. It
never changes. `size(F)` and `eltype(F)` are those of Â, and `F[:, :, 3]` forms a block of it.

| property           | meaning                                                               |
|:-------------------|:----------------------------------------------------------------------|
| `ranks`            | the rank of each transformed slice, as an array over the tube axes    |
| `rel_error`        | ‖A - Â‖ / ‖A‖, in the Frobenius norm, over the observed entries       |
| `norm`             | ‖A‖                                                                   |
| `estimated`        | whether those two are estimates, as in one-pass methods               |
| `stored`           | how many real numbers the factors hold                                |
| `slice_axes`       | the axes of a slice's rows and columns                                |
| `transform`        | `:dct`, `:dft`, `:u` or `:matrix`; a tuple if there are more tube axes |
| `transform_matrix` | the matrix under `:u` and `:matrix`, or `nothing`; a tuple likewise   |
| `missing`          | a `Bool` array that is true at the gaps of A, or `nothing`            |
| `source_eltype`    | the element type of A                                                 |

See [`approximate`](@ref), [`reconstruct`](@ref), [`truncate`](@ref), [`TSketch.slice`](@ref),
[`TSketch.svd`](@ref) and [`TSketch.save`](@ref).
"""
struct Factors <: Owner
    handle::Handle

    function Factors(object::Handle)
        about = ask(Info, :factors_info, object)
        return new(account!(object, about.stored * sizeof(real(ELTYPES[about.factor_dtype]))))
    end
end

new_factors(name::Symbol, arguments...) = Factors(create(:factors, name, arguments...))

info(F::Factors) = ask(Info, :factors_info, F)

Axes(F::Factors) = Axes(ask(CAxes, :factors_axes, F))

"The ranks in the library's order of the slices."
function flat_ranks(F::Factors)
    values = Vector{Int64}(undef, info(F).shape[3])
    call(:factors_ranks, F, values, Int64(length(values)))
    return values
end

"The name of the transform of tube axis `k`, and the number of its matrix's element type, or 0."
function tube_transform(F::Factors, k::Int)
    kind, code = Ref{Int32}(), Ref{Int32}()
    call(:factors_tube_transform, F, Int64(k - 1), kind, code, nothing)
    return TRANSFORMS[kind[]], code[]
end

function tube_matrix(F::Factors, k::Int)
    code, extent = tube_transform(F, k)[2], tube_shape(Axes(F))[k]
    code == 0 && return nothing
    matrix = fresh(code, extent, extent)
    call(:factors_tube_transform, F, Int64(k - 1), nothing, nothing, matrix)
    return matrix.array
end

function gap_count(F::Factors)
    count = Ref{Int64}()
    call(:factors_missing, F, nothing, count, nothing)
    return count[]
end

function gap_mask(F::Factors)
    gap_count(F) == 0 && return nothing
    mask = fresh(dtype("the mask", Bool), Axes(F))
    call(:factors_missing, F, nothing, nothing, mask)
    return mask.array
end

properties(::Factors) = (
    ranks = F -> flat_ranks(F)[slice_numbers(Axes(F))],
    rel_error = F -> info(F).rel_error,
    norm = F -> info(F).norm,
    estimated = F -> info(F).estimated != 0,
    stored = F -> info(F).stored,
    slice_axes = F -> Axes(F).slice,
    transform = F -> per_tube_axis(Any[tube_transform(F, k)[1] for k in 1:(ndims(F) - 2)]),
    transform_matrix = F -> per_tube_axis(Any[tube_matrix(F, k) for k in 1:(ndims(F) - 2)]),
    missing = gap_mask,
    source_eltype = F -> ELTYPES[info(F).source_dtype],
)

Base.eltype(F::Factors) = ELTYPES[info(F).dtype]

"""
    TSketch.slice(F, i...) -> (; Q, C, P)

The factors of a transformed slice, which is `Q * C * P'`. They are m × r, r × r and n × r, where r is
`F.ranks[i...]`, and complex under the DFT.
"""
function slice(F::Factors, index::Union{Integer, CartesianIndex}...)
    whole, code = Axes(F), info(F).factor_dtype
    (m, n), number = slice_shape(whole), slice_numbers(whole)[index...]
    r = flat_ranks(F)[number]
    Q, C, P = fresh(code, m, r), fresh(code, r, r), fresh(code, n, r)
    call(:factors_slice, F, Int64(number - 1), Q, C, P)
    return (Q = Q.array, C = C.array, P = P.array)
end

"`value` as a list with an entry for each of `count` tube axes."
function for_each_axis(name::String, value, count::Int)
    value isa PerAxis || return Any[value for _ in 1:count]
    length(value) == count ||
        throw(ArgumentError("$name has $(length(value)) entries, but there are $count tube axes"))
    return Any[value...]
end

function transform_code(name)
    code = findfirst(==(Symbol(name)), TRANSFORMS)
    code === nothing && throw(ArgumentError("transform is $name, but must be one of $TRANSFORMS"))
    return code
end

"""
    Factors(slices; norm, rel_error, keywords...)

Make a result from the `(Q, C, P)` of each transformed slice, as an array over the tube axes, and check them.

The keywords `norm`, `rel_error`, `estimated`, `slice_axes`, `transform`, `transform_matrix`, `missing` and
`source_eltype` become its properties, and it takes `threads` and `progress`. `source_eltype` is that of `Q` by
default. Under the DFT it decides whether Â is real.
"""
function Factors(
    slices::AbstractArray;
    norm::Real,
    rel_error::Real,
    estimated::Bool = false,
    slice_axes::SliceAxes = nothing,
    transform::Union{Symbol, AbstractString, PerAxis} = :dct,
    transform_matrix::Maybe{Union{AbstractMatrix, PerAxis}} = nothing,
    missing::Maybe{AbstractArray{Bool}} = nothing,
    source_eltype::Maybe{Type} = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    if isempty(slices) || ndims(slices) == 0 || any(triple -> length(triple) != 3, slices)
        throw(ArgumentError("slices must hold one (Q, C, P) for each slice, and at least one"))
    end
    Q, _, P = first(slices)
    whole = around("the tensor", size(Q, 1), size(P, 1), size(slices), slice_axes)
    parts = Vector{Tensor}(undef, 3 * length(slices))
    for (number, triple) in zip(vec(slice_numbers(whole)), slices), (k, part) in enumerate(triple)
        parts[3 * (number - 1) + k] = input(("Q", "C", "P")[k], part)
    end
    kinds = Int32[transform_code(name) for name in for_each_axis("transform", transform, ndims(slices))]
    matrices = Maybe{Tensor}[
        matrix === nothing ? nothing : input("transform_matrix", matrix)
        for matrix in for_each_axis("transform_matrix", transform_matrix, ndims(slices))
    ]
    source = source_eltype === nothing ? parts[1].dtype : dtype("the source", source_eltype)
    about = Ref(Info((0, 0, 0), 0, 0, rel_error, norm, estimated, 0, source, 0, 0, 0))
    options = Options((; missing, threads, progress))
    return new_factors(:factors_from_parts_nd, about, whole, kinds, matrices, parts, options)
end
