# Measures an approximation against the tensor.

function measured(name::Symbol, arguments...)
    relative = Ref{Float64}()
    decibels = ask(Float64, name, arguments..., relative)
    return (rel_error = relative[], psnr = decibels)
end

function compare(A::AbstractArray, B::AbstractArray; threads::Count = nothing, progress = nothing)
    return measured(:compare, input("A", A), input("B", B), Options((; threads, progress)))
end

function compare(
    A::AbstractArray,
    F::Factors,
    offset::Maybe{Offset} = nothing;
    threads::Count = nothing,
    progress = nothing,
)
    whole = Axes(F)
    part = block_axes("A", A, whole)
    offset !== nothing ||
        part.shape == whole.shape ||
        throw(ArgumentError(
            "A has the size $(size(A)), but the result has $(size(F)); give an offset to measure a block",
        ))
    # The library skips the gaps of the result, and refuses a NaN anywhere else.
    a = input("A", holds_missing(A) ? with_nan("A", A) : A, part)
    return measured(:factors_compare, F, a, from_zero(offset, a), Options((; threads, progress)))
end

"""
    rel_error(A, B; threads, progress) -> Float64
    rel_error(A, F::Factors, [offset]; threads, progress) -> Float64

‖A - B‖ / ‖A‖, in the Frobenius norm. A result is measured without being formed; with an `offset`, against the
block of it that starts there and has the size of `A`. The gaps of a result do not count.
"""
function rel_error(A::AbstractArray, B::Union{AbstractArray, Factors}, offset::Offset...; keywords...)
    return compare(A, B, offset...; keywords...).rel_error
end

"""
    psnr(A, B; threads, progress) -> Float64
    psnr(A, F::Factors, [offset]; threads, progress) -> Float64

10 log₁₀(max|A|² / mean|A - B|²), in dB. The arguments are those of [`rel_error`](@ref).
"""
function psnr(A::AbstractArray, B::Union{AbstractArray, Factors}, offset::Offset...; keywords...)
    return compare(A, B, offset...; keywords...).psnr
end
