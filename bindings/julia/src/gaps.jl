# Gaps: the keyword `missing`, and arrays that hold Julia's `missing`.

"What marks the gaps: NaN, another number, or a mask."
const Marker = Maybe{Union{Real, AbstractArray{Bool}}}

"`A` as the library reads it, and the library's option `missing` for all of its gaps."
function with_gaps(name::String, A::AbstractArray, whole::Axes, marker::Marker)
    T = eltype(A)
    # The library compares a number with the converted elements, and as a Float64.
    exact = !(marker isa Real) || (T in ELTYPES && !(marker isa Integer && abs(float(marker)) >= 2.0^53))
    exact && !holds_missing(A) && return input(name, A, whole), marker
    dtype(name, T)
    values = coalesce.(A, zero(nonmissingtype(T)))
    return input(name, values, whole), ismissing.(A) .| marked(values, marker)
end

marked(::AbstractArray, ::Nothing) = false

function marked(values::AbstractArray, number::Real)
    R = real(eltype(values))
    return isnan(number) ? isnan.(values) : values .== (R <: AbstractFloat ? R(number) : number)
end

function marked(values::AbstractArray, mask::AbstractArray{Bool})
    Axes("missing", size(mask)).shape == Axes("A", size(values)).shape ||
        throw(ArgumentError("missing has the size $(size(mask)), but must have that of A, $(size(values))"))
    return reshape(mask, size(values))
end

"The option `missing` for a tensor of `T` that is yet to come."
function announced(T::Type, marker::Marker)
    # A number lets blocks bring their own masks.
    marker === nothing && Missing <: T && return NaN
    # The library knows no half precision, so it would not round the number as the elements were.
    return marker isa Real && nonmissingtype(T) <: Union{Float16, ComplexF16} ? Float16(marker) : marker
end

"A floating copy of `A` that has NaN in place of `missing`."
function with_nan(name::String, A::AbstractArray)
    T = float(ELTYPES[dtype(name, eltype(A))])
    return Array{T}(undef, size(A)) .= coalesce.(A, T(NaN))
end
