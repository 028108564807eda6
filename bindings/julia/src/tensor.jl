# Arrays as the library takes them.

# In the order of their numbers in the header.
const ELTYPES = DataType[
    Float64,
    Float32,
    ComplexF64,
    ComplexF32,
    UInt8,
    UInt16,
    UInt32,
    UInt64,
    Int8,
    Int16,
    Int32,
    Int64,
    Bool,
]

# The header's TSKETCH_UNSET.
const UNSET = -1

# The header's TSKETCH_ND.
const ND = 256

"The header's `tsketch_tensor`. Here it always refers to a `CNdTensor`, so its shape and strides are unused."
struct CTensor
    data::Ptr{Cvoid}
    dtype::Int32
    unused::NTuple{6, Int64}
end

CTensor(data::Ptr{Cvoid}, code::Integer) = CTensor(data, code, (0, 0, 0, 0, 0, 0))

"The header's `tsketch_ndtensor`."
struct CNdTensor
    data::Ptr{Cvoid}
    dtype::Int32
    axes::CAxes
    strides::NTuple{MAX_ORDER, Int64}
end

"An array that the library can use in place. Its size differs from the shape of `axes` by extents of 1 at most."
struct Tensor
    array::AbstractArray
    dtype::Int32
    axes::Axes
end

function CNdTensor(tensor::Tensor)
    place = layout(tensor.array)::Layout
    steps = reshaped(Int[size(tensor.array)...], place.steps, tensor.axes.shape)::Vector{Int}
    return CNdTensor(place.first, tensor.dtype, CAxes(tensor.axes), padded(steps))
end

"The number of the type as which the library reads elements of type `T`."
function dtype(name::String, T::Type)
    present = nonmissingtype(T)
    code = findfirst(==(present), ELTYPES)
    if code === nothing && present <: Union{Real, Complex} && isbitstype(present)
        code = findfirst(==(promote_type(float(present), Float32)), ELTYPES)
    end
    code === nothing &&
        throw(ArgumentError(
            "$name has elements of type $T, but must have real or complex numbers of up to 64 bits",
        ))
    return Int32(code)
end

is_sparse(A::AbstractArray) = A isa AbstractSparseArray ||
    (parent(A) !== A && parent(A) isa AbstractArray && is_sparse(parent(A)))

function check_dense(name::String, A::AbstractArray)
    is_sparse(A) &&
        throw(ArgumentError(
            "$name is sparse, but must be dense; give its entries to a Sketch with add_entries!, " *
                "or convert it with Array",
        ))
    Base.has_offset_axes(A) && throw(ArgumentError("$name has the axes $(axes(A)), but each must start at 1"))
    return nothing
end

is_usable(A::AbstractArray) = eltype(A) in ELTYPES && layout(A) !== nothing

holds_missing(A::AbstractArray) = Missing <: eltype(A) && any(ismissing, A)

"`A` itself where the library can read it, and else a copy."
function input(name::String, A::AbstractArray, whole::Axes = Axes(name, size(A)))
    check_dense(name, A)
    code = dtype(name, eltype(A))
    holds_missing(A) &&
        throw(ArgumentError(
            "$name[$(join(Tuple(findfirst(ismissing, A)), ", "))] is missing, but gaps are not allowed here; " *
                "approximate and Passes take them, and TSketch.complete fills them",
        ))
    return Tensor(is_usable(A) ? A : Array{ELTYPES[code]}(A), code, whole)
end

function output(A::AbstractArray, whole::Axes = Axes("the output", size(A)))
    check_dense("the output", A)
    is_usable(A) ||
        throw(ArgumentError(
            "the output is a $(typeof(A)), but must be a strided array of one of $(join(ELTYPES, ", "))",
        ))
    return Tensor(A, dtype("the output", eltype(A)), whole)
end

fresh(code::Int32, whole::Axes) = output(Array{ELTYPES[code]}(undef, whole.shape...), whole)
fresh(code::Int32, m::Integer, n::Integer) = output(Matrix{ELTYPES[code]}(undef, m, n))

"The indexes of the first element of a block, counted from 1."
const Offset = Union{Tuple{Vararg{Integer}}, CartesianIndex}

function from_zero(offset::Maybe{Offset}, block::Tensor)
    offset === nothing && return nothing
    indexes, order = Int64[Tuple(offset)...], length(block.axes.shape)
    # The library reads an index for each axis of the block.
    length(indexes) == order ||
        throw(ArgumentError("offset is $offset, but must have an index for each of the block's $order axes"))
    return indexes .- 1
end

"A number that may be left out. The library would take the caller's -1 for that."
function or_unset(name::String, value::Maybe{Real})
    value === nothing && return UNSET
    value < 0 && throw(ArgumentError("$name is $value, but must not be negative"))
    return value
end
