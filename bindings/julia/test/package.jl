@testset "exports have docstrings, and clash with none of Base, LinearAlgebra or FileIO" begin
    exported = names(TSketch)
    @test isempty(exported ∩ [names(Base); names(LinearAlgebra); :load; :save; :query; :info; :File; :Stream])
    @test all(name -> haskey(Docs.meta(TSketch), Docs.Binding(TSketch, name)), exported)
end

@testset "the library describes itself" begin
    about = TSketch.blas_info()
    @test !isempty(about.name) && about.threads >= 1
    @test occursin(
        "version = \"$(TSketch.version())\"",
        read(joinpath(@__DIR__, "..", "Project.toml"), String),
    )
    @test isfile(TSketch.library_path())
end

@testset "each system's library is sought in a checkout and in a release" begin
    for (system, built, installed) in [
            (:Linux, "libtsketch.so", ("lib", "libtsketch.so.0")),
            (:NT, "tsketch.dll", ("bin", "tsketch.dll")),
            (:Darwin, "libtsketch.dylib", ("lib", "libtsketch.0.dylib")),
        ]
        paths = withenv(() -> TSketch.candidates(system), "TSKETCH_LIBRARY" => nothing)
        @test paths[1] == joinpath(TSketch.ROOT, "target", "release", built)
        @test paths[2] == joinpath(TSketch.ROOT, installed...)
    end
end

@testset "TSKETCH_LIBRARY alone is tried, and a failure says what to do" begin
    path = joinpath(mktempdir(), "absent.so")
    @test withenv(TSketch.candidates, "TSKETCH_LIBRARY" => path) == [path]
    message = thrown(() -> TSketch.open_library([path])).msg
    @test occursin(path, message) && occursin("TSKETCH_LIBRARY", message)
    @test TSketch.open_library([path, TSketch.library_path()]) == TSketch.library()
end
