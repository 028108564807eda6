function tests = test_compact()
    tests = localfunctions();
end

function every_class_comes_back_within_the_tolerance_from_fewer_bytes()
    [t, x, y, c] = ndgrid(1:4, 1:30, 1:24, 1:2);
    A = 60 + 50 * sin(x .* y / 200 + t / 3 + c) + randn(size(x));
    for given = {A, single(A + 1i), uint8(A), int64(A), squeeze(A(1, :, :, 1))}
        axes = [1, 2] + (ndims(given{1}) > 2);
        bytes = tsketch.compress(given{1}, 0.05, 'SliceAxes', axes);
        [B, gaps] = tsketch.decompress(bytes);
        assert({class(bytes), class(B), gaps}, {'uint8', class(given{1}), []});
        assert_close(B, given{1}, 0.05);
        assert(numel(bytes) < sizeof(given{1}) / 4);
        F = tsketch.fromBytes(bytes);
        assert_close(F.relError, tsketch.compare(given{1}, B), 1e-4);
    end
    noise = rand(5, 4, 3) > 0.5;
    assert(tsketch.decompress(tsketch.compress(noise, 'Tol', 1e-9)), noise);
end

function a_file_holds_the_bytes_and_gives_blocks()
    [folder, cleanup] = scratch_folder();
    name = fullfile(folder, 'a.tsk');
    A = randn(4, 30, 40, 3);
    options = {'SliceAxes', [2, 3], 'Transform', {'dft', 'u'}};
    tsketch.compress(A, 1e-6, 'File', name, options{:});
    assert(uint8(fileread(name))', tsketch.compress(A, 1e-6, options{:}));
    B = tsketch.decompress(name);
    assert_close(B, A, 1e-6);
    assert_close(tsketch.decompress(name, [2, 3, 4, 2], [2, 5]), B(2:3, 3:7, 4, 2));
    assert_close(tsketch.reconstruct(tsketch.load(name)), B);
    assert_fails(@() tsketch.decompress(folder), 'tsketch:io', folder);
end
