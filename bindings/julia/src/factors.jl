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

| property           | meaning                                                            |
|:-------------------|:-------------------------------------------------------------------|
| `ranks`            | the rank of each transformed slice                                 |
| `rel_error`        | ‖A - Â‖ / ‖A‖, in the Frobenius norm                               |
| `norm`             | ‖A‖                                                                |
| `estimated`        | whether those two are estimates, as in one-pass methods            |
| `stored`           | how many real numbers the factors hold                             |
| `transform`        | `:dct`, `:dft`, `:u` or `:matrix`                                  |
| `transform_matrix` | the p × p matrix under `:u` and `:matrix`, and otherwise `nothing` |
| `source_eltype`    | the element type of A                                              |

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

function ranks(F::Factors)
    values = Vector{Int64}(undef, size(F, 3))
    call(:factors_ranks, F, values, Int64(length(values)))
    return values
end

function transform_matrix(F::Factors)
    code, p = info(F).matrix_dtype, size(F, 3)
    code == 0 && return nothing
    matrix = fresh(code, p, p)
    call(:factors_transform_matrix, F, matrix)
    return matrix.array
end

properties(::Factors) = (
    ranks = ranks,
    rel_error = F -> info(F).rel_error,
    norm = F -> info(F).norm,
    estimated = F -> info(F).estimated != 0,
    stored = F -> info(F).stored,
    transform = F -> TRANSFORMS[info(F).transform],
    transform_matrix = transform_matrix,
    source_eltype = F -> ELTYPES[info(F).source_dtype],
)

Base.size(F::Factors) = Int.(info(F).shape)
Base.size(F::Factors, d::Integer) = d > 3 ? 1 : size(F)[d]
Base.ndims(::Factors) = 3
Base.eltype(F::Factors) = ELTYPES[info(F).dtype]

"""
    TSketch.slice(F, i) -> (; Q, C, P)

The factors of the transformed slice `i`, which is `Q * C * P'`. They are m × r, r × r and n × r, where r is
`F.ranks[i]`, and complex under the DFT.
"""
function slice(F::Factors, i::Integer)
    (m, n, p), code = size(F), info(F).factor_dtype
    1 <= i <= p || throw(BoundsError(F, (:, :, i)))
    r = F.ranks[i]
    Q, C, P = fresh(code, m, r), fresh(code, r, r), fresh(code, n, r)
    call(:factors_slice, F, Int64(i - 1), Q, C, P)
    return (Q = Q.array, C = C.array, P = P.array)
end

"""
    Factors(slices; norm, rel_error, estimated, transform, transform_matrix, source_eltype, threads, progress)

Make a result from the `(Q, C, P)` of each transformed slice, and check them. The keywords become its
properties. `norm` and `rel_error` are required, and `source_eltype` is that of `Q` by default. Under the DFT
it decides whether Â is real.
"""
function Factors(
    slices::AbstractVector;
    norm::Real,
    rel_error::Real,
    estimated::Bool = false,
    transform::Union{Symbol, AbstractString} = :dct,
    transform_matrix::Maybe{AbstractMatrix} = nothing,
    source_eltype::Maybe{Type} = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    if isempty(slices) || any(triple -> length(triple) != 3, slices)
        throw(ArgumentError("slices must hold one (Q, C, P) for each slice, and at least one"))
    end
    kind = findfirst(==(Symbol(transform)), TRANSFORMS)
    kind === nothing && throw(ArgumentError("transform is $transform, but must be one of $TRANSFORMS"))
    parts = Tensor[input(name, part) for triple in slices for (name, part) in zip(("Q", "C", "P"), triple)]
    shape = (parts[1].shape[1], parts[3].shape[1], length(slices))
    source = source_eltype === nothing ? parts[1].dtype : dtype("the source", source_eltype)
    about = Info(shape, 0, 0, rel_error, norm, estimated, kind, source, 0, 0, 0)
    matrix = transform_matrix === nothing ? nothing : input("transform_matrix", transform_matrix)
    return new_factors(:factors_from_parts, Ref(about), matrix, parts, Options((; threads, progress)))
end
