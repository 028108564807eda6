A = noise(Float64, 7, 5, 6)

"Shrinkage by its definition: `rule` changes the singular values of each slice under `L`."
function dense_shrink(X, L, @nospecialize(rule))
    transformed = along_tubes(ComplexF64.(L), X)
    for t in axes(X, 3)
        U, values, V = svd(transformed[:, :, t])
        transformed[:, :, t] = U * Diagonal(rule(values)) * V'
    end
    return along_tubes(inv(ComplexF64.(L)), transformed)
end

@testset "shrinkage and the norms follow their definitions under the $transform" for (
        transform,
        L,
        scale,
    ) in Any[(:dct, dct_matrix(6), 1), (:dft, dft_matrix(6), 6)]
    spectra, weights = dense_spectra(A, L), [0, 0.2, 0.4, 0.6, 9]
    @test shrink(A, 0.5; transform) ≈ dense_shrink(A, L, values -> max.(values .- 0.5, 0))
    @test shrink(A, weights; transform) ≈ dense_shrink(A, L, values -> max.(values - weights, 0))
    @test shrink(values -> sqrt.(values), A; transform) ≈ dense_shrink(A, L, values -> sqrt.(values))
    @test shrink(A, 0.5; transform, return_values = true).values ≈ max.(spectra .- 0.5, 0)
    @test nuclear_norm(A; transform) ≈ sum(spectra) / scale
    @test spectral_norm(A; transform) ≈ maximum(spectra)
end

@testset "a rule gets the values as an array over the tube axes" begin
    L, fractions = kron(dct_matrix(3), dct_matrix(2)), Float64[]
    expected = along_tubes(L, A)
    expected[:, :, 2] .= 0
    rule(values) = (values[:, 2, 1] .= 0; values)
    note(fraction) = push!(fractions, fraction)
    X, values = shrink(reshape(A, 7, 5, 2, 3), rule; return_values = true, progress = note)
    @test along_tubes(L, reshape(X, size(A))) ≈ expected
    @test values ≈ rule(reshape(dense_spectra(A, L), 5, 2, 3))
    @test issorted(fractions) && (fractions[1], fractions[end]) == (0, 1)
    @test size(shrink(A[:, :, 1], 1)) == (7, 5)
end

exact, chosen = low_rank(24, 24, 4, 1), noise(Float64, 24, 24, 4; seed = 3)
convex = (smooth = (), transform = :dct, tol = 1.0e-8)

@testset "complete finds a tensor of low rank, and keeps what it was given" begin
    gaps = chosen .< 0.3
    found = TSketch.complete(with_value(exact, gaps, missing); convex...)
    @test found.tensor ≈ exact rtol = 1.0e-4
    @test found.tensor[.!gaps] == exact[.!gaps]
    @test (found.converged, found.outliers, found.smooth, found.slice_axes) == (true, nothing, (), (1, 2))
    @test TSketch.complete(with_value(exact, gaps, NaN); convex...).tensor ≈ found.tensor
end

@testset "robust_pca parts a tensor of low rank from its outliers" begin
    outliers = 3.0 * (chosen .< 0.03)
    found = TSketch.robust_pca(exact + outliers; convex...)
    @test found.tensor ≈ exact rtol = 1.0e-4
    @test found.outliers ≈ outliers rtol = 1.0e-4
    @test norm(TSketch.robust_pca(exact + outliers; weight = 100, convex...).outliers) < 1.0e-6
end

@testset "axes count from 1, a stop at max_steps warns, and progress can cancel" begin
    found = @test_logs (:warn, r"2 steps") TSketch.robust_pca(
        A;
        smooth = (1, 3),
        slice_axes = (3, 2),
        max_steps = 2,
    )
    @test (found.steps, found.converged, found.smooth, found.slice_axes) == (2, false, (1, 3), (3, 2))
    @test thrown(() -> TSketch.robust_pca(A; progress = _ -> false)).kind == :cancelled
end

@testset "bad thresholds and options are refused" begin
    @test occursin("(5, 6)", refusal(() -> shrink(A, permutedims)))
    @test occursin("NaN", refusal(() -> shrink(A, values -> NaN * values)))
    @test occursin("threshold", refusal(() -> shrink(A, [1.0, 2.0])))
    @test occursin("from 1 to 3", refusal(() -> TSketch.complete(A; smooth = 0)))
    @test occursin("weight", refusal(() -> TSketch.robust_pca(A; weight = -1)))
end
