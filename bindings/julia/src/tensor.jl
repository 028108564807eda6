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

"The header's `tsketch_tensor`."
struct CTensor
    data::Ptr{Cvoid}
    dtype::Int32
    shape::NTuple{3, Int64}
    strides::NTuple{3, Int64}
end

"An array that the library can use in place."
struct Tensor
    array::AbstractArray
    dtype::Int32
    shape::NTuple{3, Int}
end

function CTensor(tensor::Tensor)
    place = layout(tensor.array)::Layout
    steps = (place.steps[1], place.steps[2], get(place.steps, 3, 0))
    return CTensor(place.first, tensor.dtype, tensor.shape, steps)
end

"The number of the type as which the library reads elements of type `T`."
function dtype(name::String, T::Type)
    code = findfirst(==(T), ELTYPES)
    if code === nothing && T <: Union{Real, Complex} && isbitstype(T)
        code = findfirst(==(promote_type(float(T), Float32)), ELTYPES)
    end
    code === nothing &&
        throw(ArgumentError(
            "$name has elements of type $T, but must have real or complex numbers of up to 64 bits",
        ))
    return Int32(code)
end

is_sparse(A::AbstractArray) = A isa AbstractSparseArray ||
    (parent(A) !== A && parent(A) isa AbstractArray && is_sparse(parent(A)))

function checked_shape(name::String, A::AbstractArray)
    ndims(A) in (2, 3) ||
        throw(ArgumentError("$name is $(ndims(A))-dimensional, but must have 2 or 3 dimensions"))
    is_sparse(A) && throw(ArgumentError("$name is sparse, but must be dense; convert it with Array"))
    Base.has_offset_axes(A) && throw(ArgumentError("$name has the axes $(axes(A)), but each must start at 1"))
    return (size(A, 1), size(A, 2), size(A, 3))
end

is_usable(A::AbstractArray) = eltype(A) in ELTYPES && layout(A) !== nothing

"`A` itself where the library can read it, and else a copy."
function input(name::String, A::AbstractArray)
    shape, code = checked_shape(name, A), dtype(name, eltype(A))
    return Tensor(is_usable(A) ? A : Array{ELTYPES[code]}(A), code, shape)
end

function output(A::AbstractArray)
    shape = checked_shape("the output", A)
    is_usable(A) ||
        throw(ArgumentError(
            "the output is a $(typeof(A)), but must be a strided array of one of $(join(ELTYPES, ", "))",
        ))
    return Tensor(A, dtype("the output", eltype(A)), shape)
end

fresh(code::Int32, extents::Integer...) = output(Array{ELTYPES[code]}(undef, extents...))

"The indexes of the first element of a block, counted from 1."
const Offset = Union{NTuple{3, Integer}, CartesianIndex{3}}

from_zero(offset::Offset) = Int64[index - 1 for index in Tuple(offset)]

"A number that may be left out. The library would take the caller's -1 for that."
function or_unset(name::String, value::Maybe{Real})
    value === nothing && return UNSET
    value < 0 && throw(ArgumentError("$name is $value, but must not be negative"))
    return value
end
