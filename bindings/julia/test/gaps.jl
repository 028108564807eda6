A, gaps = low_rank(24, 18, 4, 2) + noise(Float64, 24, 18, 4; seed = 4) / 10,
    noise(Float64, 24, 18, 4; seed = 3) .< 0.2
holed, seen_error = with_value(A, gaps, missing), B -> norm(A[.!gaps] - B[.!gaps]) / norm(A[.!gaps])
F = approximate(holed, 2)
filled = reconstruct(F; fill = true)

@testset "the error is that of the observed entries, and the gaps come back" begin
    @test rel_error(holed, F) ≈ seen_error(filled)
    @test F.rel_error ≈ seen_error(filled) rtol = 1.0e-4
    @test F.rel_error < 1.1 * best_error(A, 2)
    @test F.missing == copy(F).missing == isnan.(reconstruct(F)) == gaps
    block = reconstruct(Union{Missing, Float64}, F, 2:20, :, 3)
    @test ismissing.(block) == gaps[2:20, :, 3]
    @test collect(skipmissing(block)) ≈ filled[2:20, :, 3][.!gaps[2:20, :, 3]]
    @test reconstruct!(similar(A), F; fill = true) == filled
    @test occursin("gaps:      $(count(gaps)) entries", repr("text/plain", F))
    @test Factors([TSketch.slice(F, i) for i in 1:4]; F.norm, F.rel_error, F.missing).missing == gaps
end

@testset "every way to mark the gaps gives one result" begin
    early = gaps .& (reshape(1:length(A), size(A)) .< 500)
    for (marked, marker) in Any[
            (with_value(A, gaps, NaN), NaN),
            (with_value(A, gaps, -9999.0), -9999),
            (with_value(A, gaps, Inf), gaps),
            (with_value(with_value(A, gaps, -9999.0), early, missing), -9999),
            (with_value(A, early, missing), gaps .& .!early),
        ]
        @test reconstruct(approximate(marked, 2; missing = marker); fill = true) ≈ filled
    end
end

@testset "a number marks the elements that were given, not their conversions" begin
    @test approximate(Float16[1 2; 3 -9999], 1; missing = -9999).missing[:, :, 1] == [0 0; 0 1]
    @test approximate([1 2; 2^60 2^60 + 1], 1; missing = 2^60).missing[:, :, 1] == [0 0; 1 0]
end

@testset "a type that allows missing serves everywhere while it holds none" begin
    whole = Array{Union{Missing, Float64}}(A)
    @test approximate(whole, 2; method = :t_svd).missing === nothing
    @test singular_values(whole) == singular_values(A)
end

@testset "passes take blocks that hold missing, or a number in half precision" begin
    P, half = Passes(eltype(holed), size(A), 2), Passes(Float16, (2, 2), 1; missing = -9999)
    while !P.done
        advance!(add!(add!(P, holed[1:9, :, :]), holed[10:24, :, :], (10, 1, 1)))
    end
    while !half.done
        advance!(add!(half, Float16[1 2; 3 -9999]))
    end
    @test finish!(half).missing[:, :, 1] == [0 0; 0 1]
    G = finish!(P)
    @test G.missing == gaps
    @test G.rel_error ≈ seen_error(reconstruct(G)) rtol = 1.0e-4
    @test G.rel_error < 1.1 * best_error(A, 2)
end

@testset "gaps are refused where they cannot be taken" begin
    @test occursin("A[1, 2] is missing", refusal(() -> TSketch.qr([1.0 missing])))
    @test occursin("is missing", refusal(() -> add!(Sketch(size(A), 2), holed)))
    @test occursin("auto", refusal(() -> approximate(holed, 2; method = :t_svd)))
    @test occursin("NaN", refusal(() -> rel_error(holed, approximate(A, 2))))
    for given in Any[A, holed]
        @test occursin("24", refusal(() -> approximate(given, 2; missing = gaps[:, :, 1])))
    end
end
