# Completion and robust PCA.

"The header's `tsketch_recovery`."
struct Recovery
    size::Csize_t
    weight::Float64
    max_steps::Int64
    smooth::Int64
    keep_slice_axes::Int64
end

"The header's `tsketch_recovery_info`."
struct RecoveryInfo
    steps::Int64
    converged::Int64
    holdout_error::Float64
    smooth::Int64
    slice::NTuple{2, Int64}
end

const Smooth = Maybe{Union{Integer, Tuple{Vararg{Integer}}, AbstractVector}}

function smooth_bits(smooth::Smooth, order::Int)
    smooth === nothing && return UNSET
    listed = Int[smooth...]
    issubset(listed, 1:order) || throw(ArgumentError("smooth is $smooth, but must be axes from 1 to $order"))
    return sum(Int[1 << (d - 1) for d in 1:order if d in listed])
end

function recover(
    job::Symbol,
    A::AbstractArray,
    weight::Maybe{Real};
    missing::Marker = nothing,
    smooth::Smooth = nothing,
    transform::Transform = nothing,
    slice_axes::SliceAxes = nothing,
    tol::Maybe{Real} = nothing,
    max_steps::Count = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    a, missing = with_gaps("A", A, Axes("A", size(A), slice_axes), something(missing, NaN))
    recovery = Recovery(
        sizeof(Recovery),
        or_unset("weight", weight),
        or_unset("max_steps", max_steps),
        smooth_bits(smooth, ndims(A)),
        slice_axes !== nothing,
    )
    parts = Tensor[alike(A, a, algebra(; transform)) for _ in 1:(job == :robust_pca ? 2 : 1)]
    options = Options((; missing, transform, tol, seed, threads, progress))
    found = ask(RecoveryInfo, job, a, Ref(recovery), options, parts...)
    found.converged == 0 &&
        @warn "$job stopped after $(found.steps) steps, before it converged; raise max_steps"
    return (
        tensor = parts[1].array,
        outliers = job == :robust_pca ? parts[2].array : nothing,
        steps = Int(found.steps),
        converged = found.converged != 0,
        holdout_error = isnan(found.holdout_error) ? nothing : found.holdout_error,
        smooth = Tuple(Int[d for d in 1:ndims(A) if isodd(found.smooth >> (d - 1))]),
        slice_axes = Int.(found.slice) .+ 1,
    )
end

"""
    TSketch.complete(A; keywords...) -> (; tensor, outliers, steps, converged, holdout_error, smooth, slice_axes)

Fill the gaps of `A`, so that its differences along the smooth axes have a low tubal rank. `tensor` has the
observed entries unchanged. `holdout_error` is the relative error on a few of them that were hidden until the
last steps, or `nothing`. `smooth` and `slice_axes` tell what was used, and `outliers` is `nothing`.

# Keywords
- `missing`: what marks a gap beside Julia's `missing`: `NaN` (the default), another number, or a `Bool` array.
- `smooth`: the axes along which neighbours resemble each other. `()` gives the plain nuclear norm, and by
  default the data decides.
- `transform`: as in [`approximate`](@ref), but a multiple of a unitary matrix. The default is `:u`, learned at
  each step.
- `slice_axes`: `(1, 2)` by default, or `(1, 3)` for a colour photo.
- `tol`: solve the convex problem, until a step changes the result by less than this share of its spread. By
  default the solver stops once the result has stopped improving.
- `max_steps`: 100 by default, and 1000 with `tol`. A stop there logs a warning, and `converged` is false.
- `seed`: chooses the entries for `holdout_error`.
- `threads`, `progress`: as in [`approximate`](@ref).

# Examples
```julia
A = [rand() < 0.5 ? missing : sin(i / 9 + t) * cos(j / 7) for i in 1:40, j in 1:30, t in 1:5]
X = TSketch.complete(A).tensor
```
"""
complete(A::AbstractArray; keywords...) = recover(:complete, A, nothing; keywords...)

"""
    TSketch.robust_pca(A; weight, keywords...) -> (; tensor, outliers, steps, converged, ...)

Split `A` into a `tensor` like that of [`TSketch.complete`](@ref), whose keywords and result it shares, and
sparse `outliers`. It fills gaps too, where `outliers` is 0.

`weight` is what an outlier costs beside the nuclear norm; a lower one finds more outliers. The default is
`1 / sqrt(ℓ * max(m, n))`, where `L' * L == ℓ * I`.
"""
function robust_pca(A::AbstractArray; weight::Maybe{Real} = nothing, keywords...)
    return recover(:robust_pca, A, weight; keywords...)
end
