# Slices of 7 x 6, whose rows lie along the last axis. The tube axes have 3 and 4 entries.
A, slice_axes = noise(Float64, 3, 6, 4, 7), (4, 2)
OWN = noise(Float64, 3, 3) + 2I
transform, L = (OWN, :dft), kron(dft_matrix(4), OWN)
folded(@nospecialize(X)) = reshape(permutedims(X, (4, 2, 1, 3)), size(X, 4), size(X, 2), 12)

@testset "each slice is the truncated SVD of that under the Kronecker product of the transforms" begin
    F = approximate(A, 2; method = :t_svd, slice_axes, transform)
    @test (size(F), ndims(F), F.slice_axes, F.ranks) == (size(A), 4, slice_axes, fill(2, 3, 4))
    @test (F.transform, F.transform_matrix) == ((:matrix, :dft), (OWN, nothing))
    given, found = along_tubes(L, folded(A)), along_tubes(L, folded(reconstruct(F)))
    for t in 1:12
        Q, C, P = TSketch.slice(F, t)
        @test Q * C * P' ≈ found[:, :, t]
        @test norm(given[:, :, t] - found[:, :, t]) ≈ norm(svdvals(given[:, :, t])[3:end])
    end
    @test TSketch.slice(F, 2, 3) == TSketch.slice(F, CartesianIndex(2, 3)) == TSketch.slice(F, 8)
    @test_throws BoundsError TSketch.slice(F, 4, 1)
end

@testset "ranks, blocks, copies and parts keep the caller's axes" begin
    F = approximate(A; tol = 0.3, slice_axes)
    B, slices = reconstruct(F), [TSketch.slice(F, index) for index in CartesianIndices(F.ranks)]
    spectra = dense_spectra(folded(B), kron(dct_matrix(4), dct_matrix(3)))
    @test vec(F.ranks) == vec(sum(spectra .> 1.0e-9; dims = 1)) != vec(permutedims(F.ranks))
    @test F[2, 2:5, end, :] ≈ B[2, 2:5, end, :]
    @test reconstruct!(zeros(5, 7), F, (3, 2, 4, 1)) ≈ B[3, 2:6, 4, :]
    @test rel_error(A, F) ≈ rel_error(A, B) ≈ norm(A - B) / norm(A)
    @test reconstruct(copy(F)) == B
    @test reconstruct(Factors(slices; F.norm, F.rel_error, slice_axes)) ≈ B
    @test size(TSketch.svd(F).U) == (3, tubal_rank(F), 4, 7)
    @test_throws BoundsError F[1, 1, 1]
    @test occursin("4 axes", refusal(() -> reconstruct!(B, F, (1, 1, 1))))
end

@testset "the algebra follows its definitions" begin
    times(X, Y) = dense_product(X, Y, L)
    B = TSketch.transpose(A; slice_axes, transform)
    @test folded(TSketch.forward(A; slice_axes, transform)) ≈ along_tubes(L, folded(A))
    @test folded(TSketch.product(A, B; slice_axes, transform)) ≈ times(folded(A), folded(B))
    unit = folded(TSketch.identity(6, (3, 4); slice_axes, transform))
    @test times(folded(TSketch.pinv(A; slice_axes, transform)), folded(A)) ≈ unit
    @test times(unit, folded(B)) ≈ folded(B)
    Q, R = TSketch.qr(A; slice_axes, transform)
    @test times(folded(Q), folded(R)) ≈ folded(A)
    @test norm(singular_values(A; slice_axes)) ≈ norm(A)
    first_axis, second_axis = TSketch.u_matrix(A; slice_axes)
    rotated = first_axis * reshape(A, 3, :)
    @test rotated * rotated' ≈ Diagonal(svdvals(reshape(A, 3, :)).^2)
    @test size(second_axis) == (4, 4)
end

@testset "frames, slices and entries give the sketch of the whole tensor" begin
    whole = reconstruct(approximate(A, 2; method = :two_sided, pilot = :none, slice_axes))
    growing, S = Sketch((3, 6, nothing, 7), 2; slice_axes), Sketch(size(A), 2; slice_axes)
    push!(push!(growing, A[:, :, 1, :]), A[:, :, 2:4, :])
    @test (size(growing), growing.slice_axes) == (size(A), slice_axes)
    @test reconstruct(finish(growing)) ≈ whole
    places = [index for index in CartesianIndices(A) if (index[1], index[3]) != (2, 3)]
    add!(S, A[2, :, 3, :], (2, 1, 3, 1))
    add_entries!(S, places, A[places] / 4)
    add_entries!(S, map(Tuple, places), A[places] / 4)
    add_entries!(S, [index[d] for index in places, d in 1:4], A[places] / 2)
    @test reconstruct(finish(S)) ≈ whole
    before = TSketch.state(S)
    @test occursin("[4, 1, 1, 1]", refusal(() -> add_entries!(S, [1 1 1 1; 4 1 1 1], [1.0, 2.0])))
    @test occursin("4 axes", refusal(() -> add_entries!(S, [1 1 1], [1.0])))
    @test occursin("2 values", refusal(() -> add_entries!(S, [1 1 1 1], [1.0, 2.0])))
    @test TSketch.state(S) == before
end

@testset "a sparse matrix goes into a sketch by two indexes" begin
    dense = [0 2.0 0; 3 0 -1]
    S = add_entries!(Sketch(size(dense), 2), [1 2; 2 1; 2 3], [2.0, 3, -1])
    @test finish(S)[:, :, 1] ≈ dense
end

@testset "passes meet a tolerance" begin
    P = Passes(size(A); tol = 0.3, slice_axes)
    while !P.done
        advance!(add!(add!(P, A[:, :, :, 3:7], (1, 1, 1, 3)), A[:, :, :, 1:2]))
    end
    @test 0.2 < norm(A - reconstruct(finish!(P))) / norm(A) <= 0.3
end

@testset "wrong axes and transforms are refused" begin
    for wrong in ((0, 1), (2, 2), (1, 5))
        @test occursin("from 1 to 4", refusal(() -> approximate(A, 2; slice_axes = wrong)))
    end
    for wrong in Any[(), (:dct,), (:dct, nothing)]
        @test occursin("transform", refusal(() -> approximate(A, 2; transform = wrong)))
    end
    @test occursin("one tube axis", refusal(() -> Sketch((3, 6, nothing, nothing), 2)))
end

@testset "the memory needed covers a sketch's state, and follows the type, the route and the axes" begin
    shape = (2000, 1500, 8, 3)
    @test memory_needed((400, 300, 8), 20; route = :sketch) > sizeof(TSketch.state(Sketch((400, 300, 8), 20)))
    @test memory_needed(Float32, shape, 20) < memory_needed(shape, 20) < memory_needed(shape; tol = 0.1)
    @test memory_needed(shape, 20; route = :passes) < memory_needed(shape, 20)
    @test memory_needed((8, 2000, 1500, 3), 20; slice_axes = (2, 3)) == memory_needed(shape, 20)
    @test occursin("disk", refusal(() -> memory_needed(shape, 20; route = :disk)))
end
