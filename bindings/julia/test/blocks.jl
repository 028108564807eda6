A = noise(Float64, 20, 16, 6)
whole = reconstruct(approximate(A, 3; method = :two_sided, pilot = :none))
sketched(block, offset) = add!(Sketch(size(A), 3), block, offset)

@testset "blocks in any order give the result of the whole tensor" begin
    S = sketched(view(A, 11:20, :, :), (11, 1, 1))
    foreach(t -> add!(S, A[1:10, :, t], (1, 1, t)), 6:-1:1)
    @test reconstruct(finish(S)) ≈ whole
    @test reconstruct(finish(scale!(S, 2))) ≈ 2 * whole
    @test finish(S).estimated
    @test (size(S), eltype(S), S.rank, S.open) == (size(A), Float64, 3, false)
end

@testset "a growing sketch takes frames, and resumes from a file" begin
    S, path = push!(Sketch((20, 16, nothing), 3), A[:, :, 1:5]), tempname()
    @test repr(S) == "20×16×5 Sketch of Float64, rank 3, growing"
    TSketch.save(path, S)
    @test reconstruct(finish(push!(TSketch.load(Sketch, path), A[:, :, 6]))) ≈ whole
    rm(path)
end

@testset "a sketch keeps its precision and its pilot" begin
    S = add!(Sketch(Float32, size(A), 3; pilot = A[:, :, 1]), A)
    @test eltype(TSketch.state(S)) == eltype(finish(S)) == Float32
    @test reconstruct(finish(S)) ≈ reconstruct(approximate(A, 3; method = :two_sided)) rtol = 1.0e-3
end

@testset "merged parts and summed states give the result of the whole tensor" begin
    left, right = sketched(A[:, 1:7, :], (1, 1, 1)), sketched(A[:, 8:16, :], (1, 8, 1))
    @test reconstruct(finish(merge(left, round_trip(right)))) ≈ whole
    TSketch.set_state!(left, TSketch.state(left) + TSketch.state(right))
    @test reconstruct(finish(left)) ≈ whole
    @test_throws DimensionMismatch TSketch.set_state!(left, [1.0])
end

@testset "Julia's threads may add to one sketch at once" begin
    S = Sketch(size(A), 3)
    Threads.@threads for j in 1:16
        add!(S, A[:, j:j, :], (1, j, 1))
    end
    @test reconstruct(finish(S)) ≈ whole
end

@testset "a refused block or merge leaves the sketch as it was" begin
    S, other = sketched(A, (1, 1, 1)), Sketch(size(A), 3; seed = 1)
    before = TSketch.state(S)
    @test occursin("full size", refusal(() -> push!(S, A[:, :, 1])))
    @test occursin("offset[0, 1, 1]", refusal(() -> add!(S, A, (0, 1, 1))))
    @test occursin("[1, 2, 1] is NaN", refusal(() -> add!(S, [1 NaN])))
    @test occursin("seed", refusal(() -> merge!(S, other)))
    @test occursin("seed", refusal(() -> TSketch.check_signatures(S.signature, other.signature)))
    @test TSketch.state(S) == before
end

@testset "passes come within 1 dB of the best, alone or with copies that travel" begin
    alone, shared = Passes(size(A), 3), Passes(size(A), 3)
    stale = copy(shared)
    while !alone.done
        advance!(add!(alone, A))
        worker = add!(round_trip(shared), A[9:20, :, :], (9, 1, 1))
        add!(shared, A[1:8, :, :])
        advance!(merge!(shared, round_trip(worker)))
        shared.done || @test occursin("pass", refusal(() -> merge!(shared, stale)))
    end
    @test repr(shared) == "Passes, $(alone.completed) completed, done"
    B = reconstruct(finish!(alone))
    @test 20 * log10(norm(A - B) / norm(A) / best_error(A, 3)) < 1
    @test reconstruct(finish!(shared)) ≈ B
    @test_throws ArgumentError finish!(alone)
end

@testset "passes meet a tolerance" begin
    P = Passes(UInt8, size(A); tol = 0.3)
    bytes = noise(UInt8, size(A)...)
    @test_throws ArgumentError advance!(P)
    while !P.done
        advance!(add!(P, bytes))
    end
    @test norm(bytes - reconstruct(finish!(P))) <= 0.3 * norm(bytes)
end
