A = noise(Float64, 24, 18, 5)

@testset "t_svd has the error of the truncated SVD of each transformed slice" begin
    F = approximate(A, 4; method = :t_svd)
    B = reconstruct(F)
    @test norm(A - B) / norm(A) ≈ best_error(A, 4) ≈ F.rel_error
    @test rel_error(A, F) ≈ rel_error(A, B) ≈ F.rel_error
    @test psnr(A, F) ≈ psnr(A, B) ≈ 10 * log10(maximum(A)^2 * length(A) / norm(A - B)^2)
    @test (size(F), eltype(F), F.ranks, tubal_rank(F)) == ((24, 18, 5), Float64, fill(4, 5), 4)
    @test (F.transform, F.transform_matrix, F.estimated) == (:dct, nothing, false)
    @test F.norm ≈ norm(A)
    @test F.stored == 5 * (24 * 4 + 4 * 4 + 18 * 4)
end

@testset "$method recovers a tensor of low rank" for method in (:auto, :two_sided, :t_svd, :rt_svd, :t_sketch)
    exact = low_rank(24, 18, 5, 3)
    @test reconstruct(approximate(exact, 3; method)) ≈ exact
end

@testset "each option changes the result" begin
    # On small slices the safeguard makes every operator Gaussian.
    large = noise(Float64, 70, 66, 3)
    paper(@nospecialize(option)) = reconstruct(approximate(
        large,
        4;
        method = :two_sided,
        option[1] => option[2],
    ))
    plain = paper(:seed => 0)
    @test paper(:seed => nothing) == plain
    @test paper(:threads => 1) ≈ paper(:pilot => large[:, :, 1]) ≈ plain
    for option in Any[
            :seed => typemax(UInt64),
            :operator => :sparse_sign,
            :pilot => "none",
            :safeguard => false,
            :core_size => 0x0f,
            :oversample => 2,
            :power_iters => 1,
            :transform => :u,
        ]
        @test (option, paper(option) ≈ plain) == (option, false)
    end
end

@testset "tol is met, and truncate needs no original" begin
    F = approximate(A; tol = 1 // 5)
    @test norm(A - reconstruct(F)) <= 0.2 * norm(A)
    @test 0.2 < norm(A - reconstruct(truncate(F; tol = 0.4))) / norm(A) <= 0.4
    @test truncate(approximate(A, 8; method = :t_svd), 3).rel_error ≈ best_error(A, 3)
end

@testset "the factors, the SVD form and the parts all give the approximation" begin
    Z, L = noise(ComplexF64, 12, 9, 4), noise(ComplexF64, 4, 4) + 2I
    F = approximate(Z, 3; transform = L)
    B, slices = reconstruct(F), [TSketch.slice(F, i) for i in 1:4]
    @test F.transform_matrix == L
    for (i, (Q, C, P)) in enumerate(slices)
        @test Q * C * P' ≈ along_tubes(L, B)[:, :, i]
    end
    U, S, V = TSketch.svd(F)
    @test dense_product(dense_product(U, S, L), TSketch.transpose(V; transform = L), L) ≈ B
    @test singular_values(F) ≈ [norm(S[i, i, :]) for i in 1:3]
    G = Factors(slices; norm = F.norm, rel_error = F.rel_error, transform = :matrix, transform_matrix = L)
    @test reconstruct(G) ≈ B
    @test (G.norm, G.rel_error) == (F.norm, F.rel_error)
end

@testset "parts under the DFT give a real result again" begin
    F = approximate(A, 2; transform = :dft)
    slices = [TSketch.slice(F, i) for i in 1:5]
    G = Factors(slices; norm = 1, rel_error = 0.5, estimated = true, transform = :dft, source_eltype = UInt8)
    @test (eltype(G), G.source_eltype, G.estimated) == (Float64, UInt8, true)
    @test reconstruct(G) ≈ reconstruct(F)
end

@testset "a zero tensor has empty factors" begin
    F = approximate(zeros(4, 3, 2); tol = 0.1)
    @test size(TSketch.slice(F, 2).Q) == (4, 0)
    @test size(TSketch.svd(F).V) == (3, 0, 2)
    @test reconstruct(F) == zeros(4, 3, 2)
end

@testset "a block of the result is that block of the whole" begin
    F = approximate(400 .* A .- 50, 6)
    B = reconstruct(F)
    @test F[3:9, :, end] ≈ B[3:9, :, end]
    @test F[2, 3, 4] ≈ B[2, 3, 4]
    @test size(F[1:0, :, 2]) == (0, 18)
    @test reconstruct(UInt8, F) == round.(UInt8, clamp.(B, 0, 255))
    @test rel_error(B[2:5, 3:4, 2:5], F, (2, 3, 2)) < 1.0e-12
    canvas = zeros(8, 3)
    reconstruct!(view(canvas, 8:-2:1, :), F, CartesianIndex(5, 2, 3))
    @test canvas[8:-2:1, :] ≈ B[5:8, 2:4, 3]
    @test iszero(canvas[1:2:8, :])
end

@testset "a saved result loads bit for bit" begin
    F, path = approximate(A, 4; transform = :u), joinpath(mktempdir(), "é 1.npz")
    TSketch.save(path, F)
    G = TSketch.load(path)
    @test (reconstruct(G), G.rel_error) == (reconstruct(F), F.rel_error)
end

@testset "a result prints its size, ranks and error" begin
    F = approximate(A, 2; method = :t_svd)
    @test repr(F) == "24×18×5 Factors of Float64, tubal rank 2"
    @test occursin("rel_error: $(round(best_error(A, 2); sigdigits = 3))\n", repr("text/plain", F))
end
